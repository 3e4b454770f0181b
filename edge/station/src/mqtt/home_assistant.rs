//! Sees to it that Home Assistant gets each onset once.
//!
//! It connects with a clean session and ignores retained events, so it hears only what is sent after it has
//! subscribed. Five seconds or more after that it says `online` on its status topic, and the broker says `offline` for
//! it when it goes. What is sent between its subscribing and its `online` may or may not have been heard, so nothing is
//! sent while it is expected back.
//!
//! Neither word is retained, so it may also be there already, or not installed, and the wait is short. After it,
//! onsets are sent at once, and sent again if it then announces itself. Its entities drop what they had heard.

use std::collections::VecDeque;

use jiff::SignedDuration;

use crate::clock::Moment;
use crate::{Entry, Record};

/// How long an onset that was sent is worth sending again, and how long Home Assistant may take to start.
const PATIENCE: SignedDuration = SignedDuration::from_hours(1);

/// It tries a lost broker every 10 s, and says `online` within 6 s of reaching it.
const RECONNECTING: SignedDuration = SignedDuration::from_secs(20);
const RESTARTING: SignedDuration = SignedDuration::from_secs(60);

#[derive(Clone, Copy, PartialEq)]
enum Presence {
    Present,
    Unknown { since: Moment },
    Away,
}

pub(crate) struct HomeAssistant {
    presence: Presence,
    expected_until: Moment,
    /// Each with the time at which it was sent.
    unheard: VecDeque<(Moment, Record)>,
    to_repeat: VecDeque<Record>,
    limit: usize,
}

impl HomeAssistant {
    /// It keeps at most `limit` onsets.
    pub fn new(limit: usize) -> Self {
        let (unheard, to_repeat) = Default::default();
        Self { presence: Presence::Present, expected_until: Moment::ZERO, unheard, to_repeat, limit }
    }

    /// Until when nothing is to be sent.
    pub fn held_until(&self, now: Moment) -> Option<Moment> {
        (self.limit > 0 && now < self.expected_until).then_some(self.expected_until)
    }

    pub fn note_connection(&mut self, now: Moment, was_broker_away: bool) {
        if was_broker_away {
            self.expected_until = self.expected_until.max(now + RECONNECTING);
        }
        // It says `online` each time that it reconnects, which shows nothing about our last connection.
        if self.presence != Presence::Away {
            self.unheard.clear();
        }
        self.presence = Presence::Unknown { since: now };
    }

    pub fn note_online(&mut self, now: Moment) {
        self.forget_old(now);
        (self.presence, self.expected_until) = (Presence::Present, now);
        for (_, record) in self.unheard.drain(..).rev() {
            self.to_repeat.push_front(record);
        }
    }

    /// It was there until now, so it has heard what was sent.
    pub fn note_offline(&mut self, now: Moment) {
        if std::mem::replace(&mut self.presence, Presence::Away) != Presence::Away {
            self.expected_until = now + RESTARTING;
        }
        self.unheard.clear();
    }

    /// An onset that must go before any in the queue.
    pub fn next_repeat(&self) -> Option<&Record> {
        self.to_repeat.front()
    }

    /// Call it for each record that the broker has taken, whether new or repeated.
    pub fn note_sent(&mut self, record: Record, now: Moment) {
        if let Some(at) = self.to_repeat.iter().position(|other| other.seq == record.seq) {
            self.to_repeat.remove(at);
        }
        self.forget_old(now);
        if self.presence != Presence::Present && matches!(record.entry, Entry::Onset(_)) {
            self.unheard.push_back((now, record));
            self.unheard.drain(..self.unheard.len().saturating_sub(self.limit));
        }
    }

    fn forget_old(&mut self, now: Moment) {
        if matches!(self.presence, Presence::Unknown { since } if now - since > PATIENCE) {
            self.presence = Presence::Present;
            self.unheard.clear();
        }
        self.unheard.drain(..self.unheard.partition_point(|&(sent, _)| now - sent > PATIENCE));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each step is so many minutes in: `c` connects, `+` and `-` are online and offline, and `o` sends an onset.
    /// Returns the minutes of the onsets that are repeated.
    fn repeated(steps: &[(u32, char)]) -> Vec<u64> {
        let fixture = include_str!("../../tests/fixtures/mqtt-queue-1/000000000007.json");
        let onset: Record = serde_json::from_str(fixture).unwrap();
        let mut home = HomeAssistant::new(3);
        let mut repeats = Vec::new();
        for &(minute, step) in steps {
            let now = Moment::ZERO + SignedDuration::from_mins(minute.into());
            match step {
                'c' => home.note_connection(now, false),
                '+' => home.note_online(now),
                '-' => home.note_offline(now),
                _ => home.note_sent(Record { seq: minute.into(), ..onset.clone() }, now),
            }
            while let Some(record) = home.next_repeat().cloned() {
                repeats.push(record.seq);
                home.note_sent(record, now);
            }
        }
        repeats
    }

    #[test]
    fn only_what_it_missed_is_repeated() {
        assert_eq!(repeated(&[(0, 'c'), (1, 'o'), (2, 'o'), (3, '+'), (4, 'o'), (5, '+')]), [1, 2]);
        assert_eq!(repeated(&[(0, 'c'), (1, 'o'), (2, '-'), (3, 'o'), (4, 'c'), (5, 'o'), (6, '+')]), [3, 5]);
        assert_eq!(repeated(&[(0, 'c'), (1, 'o'), (2, 'c'), (3, 'o'), (4, '+')]), [3]);
    }

    #[test]
    fn it_is_waited_for_briefly_and_only_when_it_may_be_on_its_way() {
        let at = |second| Moment::ZERO + SignedDuration::from_secs(second);
        let (mut home, mut unused) = (HomeAssistant::new(3), HomeAssistant::new(0));
        home.note_connection(at(1), false);
        assert_eq!(home.held_until(at(1)), None);
        [&mut home, &mut unused].into_iter().for_each(|home| home.note_connection(at(10), true));
        assert_eq!([10, 30].map(|second| home.held_until(at(second))), [Some(at(30)), None]);
        assert_eq!(unused.held_until(at(10)), None);
        home.note_offline(at(40));
        assert_eq!(home.held_until(at(41)), Some(at(100)));
        home.note_online(at(50));
        assert_eq!(home.held_until(at(50)), None);
    }

    #[test]
    fn what_is_kept_is_bounded_in_age_and_number() {
        assert_eq!(repeated(&[(0, 'c'), (50, 'o'), (70, 'o'), (80, '+')]), [0_u64; 0]);
        assert_eq!(repeated(&[(0, 'c'), (1, '-'), (2, 'o'), (70, 'o'), (80, '+')]), [70]);
        assert_eq!(repeated(&[(0, 'c'), (1, 'o'), (2, 'o'), (3, 'o'), (4, 'o'), (5, '+')]), [2, 3, 4]);
    }
}
