//! Turns a learned dictionary into a model with thresholds, and says what to expect of it.
//!
//! The held-out clips can speak only part-way through, before they are learned from. What they say
//! then is carried over to the finished dictionary, whose false alarms are counted afresh.

use std::collections::BTreeSet;

use hearken_core::Model;
use hearken_core::internal::EventRule;

use crate::Error;
use crate::calibrate::budget::{self, Evidence};
use crate::calibrate::{self, Alarms, Trial};
use crate::corpus::{Corpus, Split};
use crate::export::Quantised;
use crate::job::{HeldOut, Trained, hear_held_out};
use crate::options::{Observer, Options, Progress};
use crate::outlook::{AlarmCount, Confusion, Outlook, confusions, found_shares, worst_confusion};
use crate::world::World;

pub(crate) struct Examiner<'a> {
    corpus: &'a Corpus,
    split: &'a Split,
    trial: Trial<'a>,
    /// Plays the clips of the classes that have none held out, which can still show a confusion.
    retrial: Trial<'a>,
    /// The band levels of the site's background that is not learned from.
    site: Vec<&'a [u16]>,
    per_hour: Option<f64>,
    /// The rules before any threshold is set.
    rules: Vec<EventRule>,
}

/// What the held-out clips made of the dictionary part-way through.
pub(crate) struct Rehearsal {
    /// That dictionary, with rules that report every candidate.
    pub permissive_model: Vec<u8>,
    evidence: Vec<Evidence>,
    held_out: Vec<HeldOut>,
    found: Option<f64>,
    found_by_class: Vec<Option<f64>>,
    confusions: Vec<Confusion>,
}

impl<'a> Examiner<'a> {
    pub fn new(
        corpus: &'a Corpus,
        split: &'a Split,
        unheard: &'a World,
        site: Vec<&'a [u16]>,
        stride: usize,
        options: &Options,
    ) -> Self {
        let tags = |clip: usize| &corpus.examples[clip].tags;
        let tried = BTreeSet::from_iter(split.held_out.iter().flat_map(|&clip| tags(clip)));
        let is_untried =
            |&clip: &usize| corpus.classes.len() > 1 && !tags(clip).iter().any(|tag| tried.contains(tag));
        let untried = Vec::from_iter(split.fitted.iter().copied().filter(is_untried));
        Self {
            retrial: Trial::new(corpus, &untried, unheard, stride, options.seed),
            corpus,
            split,
            trial: Trial::new(corpus, &split.held_out, unheard, stride, options.seed),
            site,
            per_hour: options.false_alarms_per_hour,
            rules: calibrate::initial_rules(corpus, stride, true),
        }
    }

    pub fn rehearse(&self, dictionary: &Quantised) -> Result<Rehearsal, Error> {
        let permissive_model = dictionary.to_model(&calibrate::permissive(&self.rules))?;
        let model = Model::from_bytes(&permissive_model)?;
        let held_out = &self.split.held_out;
        let mut rules = self.rules.clone();
        calibrate::fit_to_tags(&model, self.corpus, held_out, &mut rules);
        let alarms = self.trial.alarms(&model);
        let mut finds = self.trial.finds(&model);
        let evidence = budget::evidence(&model, self.corpus, held_out, &rules, &alarms, &finds);
        let rules = self.final_rules(&model, &evidence, &alarms, self.site_alarms(&model).as_ref());
        let (found, found_by_class) = found_shares(&finds, &rules);
        let held_out =
            hear_held_out(&Model::from_bytes(&dictionary.to_model(&rules)?)?, self.corpus, held_out);
        finds.iter_mut().zip(self.retrial.finds(&model)).for_each(|(finds, more)| finds.extend(more));
        let confusions = confusions(&finds);
        Ok(Rehearsal { permissive_model, evidence, held_out, found, found_by_class, confusions })
    }

    pub fn conclude(
        &self,
        dictionary: &Quantised,
        rehearsal: Rehearsal,
        observer: Observer,
    ) -> Result<Trained, Error> {
        let permissive_model = dictionary.to_model(&calibrate::permissive(&self.rules))?;
        let model = Model::from_bytes(&permissive_model)?;
        let alarms = self.trial.alarms(&model);
        let site = self.site_alarms(&model);
        let rules = self.final_rules(&model, &rehearsal.evidence, &alarms, site.as_ref());
        let tried = Trial::findable(self.corpus, &self.split.held_out);
        let tried_of =
            |class| tried.iter().filter(|&&clip| self.corpus.examples[clip].tags.contains(&class)).count();
        let outlook = Outlook {
            held_out: tried.len(),
            held_out_by_class: (0..rules.len()).map(tried_of).collect(),
            faults: self.corpus.faults.clone(),
            confusions: rehearsal.confusions,
            found: rehearsal.found,
            found_by_class: rehearsal.found_by_class,
            world: AlarmCount::new(&alarms, &rules),
            site: site.map(|site| AlarmCount::new(&site, &rules)),
            worst_confusion: worst_confusion(&alarms, &rules),
            budget_per_hour: self.per_hour.unwrap_or_else(|| budget::default_per_hour(rules.len())),
        };
        if let Some((site, per_hour)) = outlook.site.zip(self.per_hour)
            && per_hour > 0.0
            && per_hour * site.hours < 1.0
        {
            observer(Progress::Warning(format!(
                "the background is too short to show {per_hour} false alarms an hour; give at least {:.0} minutes",
                120.0 / per_hour
            )));
        }
        Ok(Trained {
            model: dictionary.to_model(&rules)?,
            held_out: rehearsal.held_out,
            outlook: Some(outlook),
        })
    }

    fn site_alarms(&self, model: &Model) -> Option<Alarms> {
        (!self.site.is_empty()).then(|| calibrate::alarms_in(model, self.corpus, &self.site))
    }

    fn final_rules(
        &self,
        model: &Model,
        evidence: &[Evidence],
        world: &Alarms,
        site: Option<&Alarms>,
    ) -> Vec<EventRule> {
        let mut rules = self.rules.clone();
        match (self.per_hour, site) {
            (None, _) => budget::set_default(model, self.corpus, self.split, evidence, world, &mut rules),
            (Some(per_hour), None) => budget::set_exact(self.corpus, world, per_hour, &mut rules),
            (Some(per_hour), Some(site)) => {
                let threshold = site.lowest_threshold(per_hour);
                rules.iter_mut().for_each(|rule| rule.threshold = threshold.max(rule.release));
                // Parted notes would be more alarms than were counted.
                return rules;
            }
        }
        calibrate::part_notes(&mut rules);
        rules
    }
}
