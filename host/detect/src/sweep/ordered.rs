//! Works on several jobs at once, and delivers their messages in the order of the jobs, in bounded memory.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};

/// How far the workers may run ahead of a slow job: in jobs, and in messages a job.
const JOBS_AHEAD: usize = 64;
const MESSAGES_AHEAD: usize = 512;

pub struct Sender<'a, M> {
    channel: SyncSender<M>,
    cancelled: &'a AtomicBool,
}

impl<M> Sender<'_, M> {
    pub fn send(&self, message: M) {
        // It fails only once the run is cancelled.
        self.channel.send(message).ok();
    }

    /// Nobody is listening any more, so the work should stop.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }
}

/// Stops at the first error from `deliver`.
pub fn run<J: Sync, M: Send, E>(
    jobs: &[J],
    threads: usize,
    work: impl Fn(&J, &Sender<M>) + Sync,
    mut deliver: impl FnMut(&J, M) -> Result<(), E>,
) -> Result<(), E> {
    let next = Mutex::new(jobs.iter());
    let cancelled = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let (enqueue, queue) = sync_channel(JOBS_AHEAD + threads.min(jobs.len()));
        for _ in 0..threads.min(jobs.len()) {
            let enqueue = enqueue.clone();
            let next = &next;
            let cancelled = &cancelled;
            let work = &work;
            let take = move || {
                // The lock is held until the job is queued, which keeps the queue in order.
                let mut next = next.lock().ok()?;
                let job = next.next()?;
                let (channel, messages) = sync_channel(MESSAGES_AHEAD);
                enqueue.send((job, messages)).ok().map(|()| (job, Sender { channel, cancelled }))
            };
            scope.spawn(move || std::iter::from_fn(take).for_each(|(job, sender)| work(job, &sender)));
        }
        drop(enqueue);
        let outcome =
            queue.iter().try_for_each(|(job, messages)| messages.iter().try_for_each(|m| deliver(job, m)));
        cancelled.store(true, Ordering::Relaxed);
        outcome
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_come_in_order_though_a_later_job_ends_first() {
        let jobs = [0, 1, 2, 3];
        let second_is_done = std::sync::Barrier::new(2);
        let work = |&job: &usize, sender: &Sender<usize>| {
            if job == 0 {
                second_is_done.wait();
            }
            (0..3).for_each(|step| sender.send(3 * job + step));
            if job == 1 {
                second_is_done.wait();
            }
        };
        let mut seen = Vec::new();
        let deliver = |_: &usize, message| {
            seen.push(message);
            Ok::<_, ()>(())
        };
        run(&jobs, 2, work, deliver).unwrap();
        assert_eq!(seen, (0..12).collect::<Vec<_>>());
    }

    #[test]
    fn an_error_stops_endless_work() {
        let work = |_: &u8, sender: &Sender<()>| {
            while !sender.is_cancelled() {
                sender.send(());
            }
        };
        assert!(run(&[0; 1000], 3, work, |_, ()| Err("closed")).is_err());
    }
}
