//! What the terminal shows: the level, the spectrogram, the scores and the recent events.

use std::collections::VecDeque;

use hearken_station::{Entry, GapReason, Meter, Sound, Update};
use jiff::tz::TimeZone;
use ratatui::prelude::{Buffer, Color, Constraint, Layout, Line, Rect, Span, Stylize, Widget};
use ratatui::widgets::{Block, BorderType, Paragraph, Wrap};

use super::spectrogram::Spectrogram;
use super::{printable, problem};

const MAX_EVENTS: usize = 100;
/// The bottom of the level bar.
const QUIETEST_DB: f64 = -80.0;
const CLIPPING_DB: f64 = -0.1;
const CLASS_COLOURS: [u8; 8] = [81, 214, 120, 211, 141, 228, 75, 209];

pub struct View {
    zone: TimeZone,
    /// The address of the station's page.
    pub page: Option<String>,
    source: String,
    classes: Vec<String>,
    gap: Option<GapReason>,
    problem: Option<String>,
    meter: Meter,
    spectrogram: Spectrogram,
    /// Newest first, each with whether it is still going on.
    events: VecDeque<(Sound, bool)>,
    event_count: u64,
}

impl View {
    pub fn new(zone: TimeZone) -> Self {
        Self {
            zone,
            page: None,
            source: String::new(),
            classes: Vec::new(),
            gap: Some(GapReason::Starting),
            problem: None,
            meter: Meter::default(),
            spectrogram: Spectrogram::default(),
            events: VecDeque::new(),
            event_count: 0,
        }
    }

    pub fn apply(&mut self, update: Update) {
        match update {
            Update::Record(record) => self.note(record.entry),
            Update::Meter(mut meter) => {
                self.spectrogram.push(std::mem::take(&mut meter.bands));
                self.meter = meter;
            }
            _ => {}
        }
    }

    fn note(&mut self, entry: Entry) {
        self.problem = problem(&entry).or(self.problem.take());
        match entry {
            Entry::Source { name, rate, .. } => self.source = format!("{}, {rate} Hz", printable(&name)),
            Entry::Model { classes, .. } => (self.classes, self.problem) = (classes, None),
            Entry::Broker { .. } => self.problem = None,
            Entry::GapStart { reason, .. } => (self.gap, self.meter) = (Some(reason), Meter::default()),
            Entry::Heartbeat(heartbeat) => {
                let has_resumed = self.gap.is_some() && heartbeat.gap.is_none();
                self.problem.take_if(|_| has_resumed);
                self.gap = heartbeat.gap;
            }
            Entry::Onset(sound) => {
                self.event_count += 1;
                self.events.truncate(MAX_EVENTS - 1);
                self.events.push_front((sound, true));
            }
            Entry::Event(sound) => {
                if let Some(open) = self.events.iter_mut().find(|(open, _)| open.class == sound.class) {
                    *open = (sound, false);
                }
            }
            _ => {}
        }
    }

    pub fn last_problem(&self) -> Option<&str> {
        self.problem.as_deref()
    }

    /// Newest first.
    pub fn event_lines(&self) -> impl DoubleEndedIterator<Item = Line<'_>> {
        self.events.iter().map(|(sound, is_open)| {
            let time = self.zone.to_datetime(sound.start).strftime("%H:%M:%S%.1f").to_string();
            let length = if *is_open { "now".into() } else { format!("{:.1} s", sound.offset - sound.onset) };
            let class = self.classes.iter().position(|class| *class == sound.class).unwrap_or(0);
            let figures = format!("  {length:>6}  {:.2}  ", sound.confidence);
            Line::from(vec![time.dim(), figures.into(), printable(&sound.class).fg(colour(class)).bold()])
        })
    }

    fn level_line(&self, width: u16) -> Line<'_> {
        let (rms, peak) = (self.meter.level.rms_db(), self.meter.level.peak_db());
        let is_clipping = peak.is_some_and(|peak| peak >= CLIPPING_DB);
        let share = |level: Option<f64>| level.map(|level| (1.0 - level / QUIETEST_DB) as f32);
        let figure = match rms {
            _ if is_clipping => " clipping".red().bold(),
            Some(level) => format!(" {level:3.0} dBFS").into(),
            None => "   silent".into(),
        };
        let colour = if is_clipping { Color::Red } else { Color::Indexed(114) };
        let bar = bar(share(rms).unwrap_or(0.0), share(peak), width.saturating_sub(17), colour);
        [" Level ".into()].into_iter().chain(bar).chain([figure]).collect()
    }

    /// The highest scores if there is no room for all, in the model's order.
    fn score_lines(&self, area: Rect) -> Vec<Line<'_>> {
        let score = |class: usize| self.meter.scores.get(class).copied().unwrap_or(0.0);
        let mut shown: Vec<usize> = (0..self.classes.len()).collect();
        shown.sort_by(|&a, &b| score(b).total_cmp(&score(a)));
        shown.truncate(area.height.into());
        shown.sort_unstable();
        let name = |class: usize| Span::raw(printable(&self.classes[class]));
        let widest = (0..self.classes.len()).map(|class| name(class).width()).max().unwrap_or(0);
        let width = widest.min(usize::from(area.width) / 2);
        let line = |class: usize| {
            let mut name = name(class);
            while name.width() > width {
                name.content.to_mut().pop();
            }
            let padding = " ".repeat(width + 1 - name.width());
            let threshold = self.meter.thresholds.get(class).copied();
            let bar =
                bar(score(class), threshold, area.width.saturating_sub(width as u16 + 6), colour(class));
            let figure = format!(" {:.2}", score(class)).into();
            [name.fg(colour(class)), padding.into()].into_iter().chain(bar).chain([figure]).collect()
        };
        shown.into_iter().map(line).collect()
    }
}

impl Widget for &View {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let lists_height = (self.classes.len().max(6) as u16 + 2).min(area.height * 2 / 5);
        let problem_height = if self.problem.is_some() { 2 } else { 0 };
        let [title, page, level, picture, lists, problem] = area.layout(&Layout::vertical([
            Constraint::Length(1),
            Constraint::Length(self.page.is_some().into()),
            Constraint::Length(1),
            Constraint::Fill(1),
            Constraint::Length(lists_height),
            Constraint::Length(problem_height),
        ]));
        let [scores, events] = lists.layout(&Layout::horizontal([Constraint::Fill(1); 2]));

        let state = self.gap.map_or("listening".green(), |reason| reason.to_string().yellow());
        Line::from("q quits ".dim()).right_aligned().render(title, buffer);
        Line::from(vec![" hearken  ".bold(), state, "  ".into(), self.source.as_str().dim()])
            .render(title, buffer);
        Line::from(vec![" Page  ".into(), self.page.as_deref().unwrap_or_default().underlined()])
            .render(page, buffer);
        self.level_line(level.width).render(level, buffer);

        let (low, high) = self.meter.frequency_range;
        let range = if high > 0 { format!("Spectrogram, {low} to {high} Hz") } else { "Spectrogram".into() };
        self.spectrogram.render(frame(&range, picture, buffer), buffer);
        let scores = frame("Scores", scores, buffer);
        Paragraph::new(self.score_lines(scores)).render(scores, buffer);
        let events = frame(&format!("Events: {}", self.event_count), events, buffer);
        Paragraph::new(Vec::from_iter(self.event_lines().take(events.height.into()))).render(events, buffer);
        Paragraph::new(self.last_problem().unwrap_or_default())
            .yellow()
            .wrap(Wrap { trim: true })
            .render(problem, buffer);
    }
}

/// Draws a titled border, and returns the room inside it.
fn frame(title: &str, area: Rect, buffer: &mut Buffer) -> Rect {
    let title = format!(" {title} ").fg(Color::Reset);
    let block = Block::bordered().border_type(BorderType::Rounded).border_style(Color::DarkGray).title(title);
    (&block).render(area, buffer);
    block.inner(area)
}

fn colour(class: usize) -> Color {
    Color::Indexed(CLASS_COLOURS[class % CLASS_COLOURS.len()])
}

/// A bar filled to `share`, with a mark at a threshold or a peak.
fn bar(share: f32, mark: Option<f32>, width: u16, colour: Color) -> impl Iterator<Item = Span<'static>> {
    let cells = move |share: f32| (share * f32::from(width)).round() as u16;
    let mark = mark.map(|mark| cells(mark).min(width.saturating_sub(1)));
    (0..width).map(move |cell| match (cell < cells(share), Some(cell) == mark) {
        (true, false) => "━".fg(colour),
        (true, true) => "╋".fg(colour),
        (false, false) => "─".dark_gray(),
        (false, true) => "┼".gray(),
    })
}

#[cfg(test)]
mod tests {
    use hearken_station::Level;
    use serde_json::json;

    use super::*;

    fn view_of(classes: &[&str], scores: &[f32]) -> View {
        let mut view = View::new(TimeZone::UTC);
        let time = "2026-05-01T04:00:21.620Z";
        let entries = [
            json!({"type": "model", "path": "m.hkn", "classes": classes}),
            json!({"type": "onset", "event_label": classes[0], "start": time, "end": time, "onset": 1, "offset": 1, "confidence": 0.6}),
            json!({"type": "event", "event_label": classes[0], "start": time, "end": time, "onset": 1, "offset": 2.5, "confidence": 0.9}),
            json!({"type": "onset", "event_label": classes[1], "start": time, "end": time, "onset": 3, "offset": 3, "confidence": 0.7}),
        ];
        entries.into_iter().for_each(|entry| view.note(serde_json::from_value(entry).unwrap()));
        for bands in [vec![0.0, 0.0, 0.0, 40.0], vec![40.0, 0.0, 0.0, 0.0]] {
            let mut meter = Meter::default();
            (meter.bands, meter.scores, meter.level) = (bands, scores.to_vec(), Level::of(&[3277, -3277]));
            view.apply(Update::Meter(meter));
        }
        view
    }

    fn draw(view: &View, width: u16, height: u16) -> (Buffer, String) {
        let mut buffer = Buffer::empty(Rect::new(0, 0, width, height));
        view.render(buffer.area, &mut buffer);
        let text = buffer.content.iter().map(|cell| cell.symbol()).collect();
        (buffer, text)
    }

    #[test]
    fn it_shows_the_level_the_bands_the_scores_and_the_events() {
        let (buffer, text) = draw(&view_of(&["owl", "fox"], &[0.25, 0.75]), 80, 24);
        for expected in
            ["-20 dBFS", "─ 0.25", "─ 0.75", "Events: 2", "04:00:21.6   1.5 s  0.90  owl", "now  0.70  fox"]
        {
            assert!(text.contains(expected), "{expected} is not in {text}");
        }
        // The newest column has its loud band at the bottom, and the one before at the top.
        let (loud, quiet) = (Color::Indexed(230), Color::Indexed(16));
        assert_eq!(
            [(78, 14), (78, 3), (77, 14), (77, 3)].map(|at| buffer[at].fg),
            [loud, quiet, quiet, loud]
        );
    }

    #[test]
    fn the_best_scores_are_kept_when_not_all_fit() {
        let names: Vec<_> = (0..90).map(|class| format!("bird{class}")).collect();
        let scores: Vec<_> = (0..90).map(|class| f32::from(class == 77)).collect();
        assert!(
            draw(&view_of(&Vec::from_iter(names.iter().map(String::as_str)), &scores), 80, 24)
                .1
                .contains("bird77")
        );
    }

    #[test]
    fn any_name_is_text_at_any_size() {
        let view = view_of(&["\x1b[2J<script>", "鳥の声がとても長い名前です", "=1+1"], &[1.0, 0.0, 0.5]);
        assert!(draw(&view, 100, 30).1.contains("\u{FFFD}[2J<script>"));
        for (width, height) in
            [0, 1, 2, 3, 7, 20, 700].into_iter().flat_map(|width| [0, 1, 4, 9, 90].map(|h| (width, h)))
        {
            assert!(!draw(&view, width, height).1.contains('\x1b'));
        }
    }
}
