//! Line plots as SVG files.

use anyhow::{Context, Result};
use plotters::prelude::*;
use std::path::Path;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167)];

#[derive(Clone, Copy)]
pub enum Axis<'a> {
    Linear(&'a str),
    Log(&'a str),
}

impl<'a> Axis<'a> {
    fn name(self) -> &'a str {
        let (Self::Linear(name) | Self::Log(name)) = self;
        name
    }

    fn place(self, value: f64) -> f64 {
        if matches!(self, Self::Log(_)) { value.log10() } else { value }
    }

    fn label(self, place: f64) -> String {
        match self {
            Self::Linear(_) => ((place * 1e3).round() / 1e3).to_string(),
            Self::Log(_) if (place - place.round()).abs() > 1e-6 => String::new(),
            Self::Log(_) if (-0.5..4.5).contains(&place) => format!("{:.0}", 10_f64.powf(place)),
            Self::Log(_) => format!("1e{place:.0}"),
        }
    }

    fn range(self, values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
        let places = values.map(|value| self.place(value));
        let (low, high) =
            places.fold((f64::MAX, f64::MIN), |(low, high), place| (low.min(place), high.max(place)));
        let margin = (0.04 * (high - low)).max(1e-3);
        low - margin..high + margin
    }
}

pub struct Plot<'a> {
    pub title: &'a str,
    pub x: Axis<'a>,
    pub y: Axis<'a>,
}

impl Plot<'_> {
    pub fn save(&self, path: &Path, curves: &[(&str, Vec<(f64, f64)>)]) -> Result<()> {
        let area = SVGBackend::new(path, (480, 320)).into_drawing_area();
        area.fill(&WHITE)?;
        let points = || curves.iter().flat_map(|curve| &curve.1);
        let mut chart = ChartBuilder::on(&area)
            .caption(self.title, ("sans-serif", 18))
            .margin(10)
            .x_label_area_size(40)
            .y_label_area_size(52)
            .build_cartesian_2d(self.x.range(points().map(|p| p.0)), self.y.range(points().map(|p| p.1)))?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 14))
            .x_desc(self.x.name())
            .y_desc(self.y.name())
            .x_label_formatter(&|&place| self.x.label(place))
            .y_label_formatter(&|&place| self.y.label(place))
            .draw()?;
        for ((name, points), colour) in curves.iter().zip(COLOURS) {
            let style = colour.filled().stroke_width(2);
            let places = points.iter().map(|&(x, y)| (self.x.place(x), self.y.place(y)));
            let series = chart.draw_series(LineSeries::new(places, style).point_size(3))?;
            series.label(*name).legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], style));
        }
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::LowerRight).label_font(("sans-serif", 14));
        legend.background_style(WHITE.mix(0.8)).draw()?;
        area.present().with_context(|| format!("cannot write {}", path.display()))
    }
}
