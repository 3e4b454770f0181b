//! A rough detector in a few seconds, for ranking the stretches of a search. It has no thresholds.

use std::ops::Range;

use rayon::prelude::*;

use crate::Error;
use crate::calibrate::initial_rules;
use crate::corpus::{Corpus, Example};
use crate::export::Quantised;
use crate::fit::{Cycle, Learner};
use crate::front_end::FrontEnd;
use crate::preset::Design;
use crate::random::generator;
use crate::scene::{Clips, Composer};
use crate::world::{Purpose, World};

const STRIDE: usize = 2;
const STEPS: u64 = 560;
const WORLD_SOUNDS: usize = 400;

/// Some frames of band levels, and what is known of them.
pub struct Lesson {
    /// Frames × bands.
    pub levels: Vec<u16>,
    /// The class that it holds and that class's frames, or `None` for background.
    pub sound: Option<(usize, Vec<Range<usize>>)>,
}

/// Returns a model file. `site` is sound of the place, which seldom holds the classes. `go_on` hears of
/// each step, with the number of steps in all, and can end the work, which then gives `None`.
pub fn sketch(
    front_end: &FrontEnd,
    classes: usize,
    lessons: Vec<Lesson>,
    site: Vec<Vec<u16>>,
    go_on: &(dyn Fn(u64, u64) -> bool + Sync),
) -> Result<Option<Vec<u8>>, Error> {
    let seed = lessons.len() as u64;
    let example = |Lesson { levels, sound }| {
        let mut example = Example::new(front_end, levels, sound.iter().map(|sound| sound.0).collect());
        if let Some((class, spans)) = sound {
            example.spans = spans.into_iter().map(|span| (class, span)).collect();
        }
        example
    };
    let examples: Vec<Example> = lessons.into_par_iter().map(example).collect();
    let all = Vec::from_iter(0..examples.len());
    let corpus =
        Corpus::new(front_end.clone(), (0..classes).map(|class| class.to_string()).collect(), examples);
    let mut world = World::new(front_end, classes, Purpose::Learning, WORLD_SOUNDS, seed, &|| ());
    world.add_site(site, 1);
    let composer = Composer::new(Clips::new(&corpus, &all), &world, STRIDE);
    let mut network =
        Design::sketch().network(front_end.bands(), STRIDE, classes, 1, &mut generator(seed, &[0]));
    let mut learner = Learner::new(&network, world.sounds.len(), seed);
    let cycle = Cycle { first_step: 0, steps: STEPS };
    let is_done = rayon::scope(|_| {
        (0..cycle.steps).all(|step| {
            learner.advance(&mut network, &composer, &cycle);
            go_on(step + 1, cycle.steps)
        })
    });
    let model = || Quantised::of(&network, &composer, seed).to_model(&initial_rules(&corpus, STRIDE, true));
    is_done.then(model).transpose()
}
