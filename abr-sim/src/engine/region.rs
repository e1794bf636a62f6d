//! Running parts of one network on several threads.
//!
//! A region is some actors, with a scheduler and lanes of their own. Only long links join two regions, so
//! each can run alone for as long as the shortest of those takes to cross. Between such steps, the cells on
//! those links are handed over. A network on one thread is one region.

use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::{self, JoinHandle};

use super::actor::Workspace;
use super::lane::Crossing;
use super::scheduler::Scheduler;
use crate::Time;

/// Waking a sleeping thread takes a good part of a step, so a waiting thread polls this many times before it
/// sleeps.
const LOOKS_BEFORE_SLEEP: usize = 2000;

pub(super) struct Region {
    pub scheduler: Scheduler,
    pub workspace: Workspace,
}

impl Region {
    fn run_until(&mut self, limit: Time) {
        self.scheduler.run_until(limit, &mut self.workspace);
    }
}

/// A lane that is written in one region and read in another.
pub(super) struct Border {
    pub lane: Crossing,
    pub regions: [usize; 2],
}

/// All the regions of a network, which [`Engine`](super::Engine) advances together in steps.
pub(super) struct Regions {
    /// During a step some are away on their workers' threads. Between steps all are here.
    pub list: Vec<Region>,
    borders: Vec<Border>,
    /// The least lookahead across any border.
    step: Time,
    now: Time,
    /// Up to one for each region but the first. The calling thread runs the regions that have none.
    workers: Vec<Worker>,
}

impl Regions {
    pub(super) fn new(list: Vec<Region>, borders: Vec<Border>, step: Time) -> Self {
        let workers = (1..list.len()).map_while(|_| Worker::spawn()).collect();
        Self { list, borders, step, now: Time::ZERO, workers }
    }

    /// Handles everything that happens before `limit`.
    pub(super) fn run_until(&mut self, limit: Time) {
        while self.now < limit {
            // The time left is divided into equal steps, so that there is no short one at the end.
            let left = limit - self.now;
            self.now = self.now + left.part(left.picos().div_ceil(self.step.picos()));
            self.run_step();
            for Border { lane, regions } in &self.borders {
                if let Ok([from, to]) = self.list.get_disjoint_mut(*regions) {
                    from.workspace.lanes.hand_over(lane, &mut to.workspace.lanes);
                }
            }
        }
    }

    fn run_step(&mut self) {
        let own = self.list.len() - self.workers.len();
        for (worker, region) in self.workers.iter().zip(self.list.drain(own..)) {
            // If the worker has panicked, `finish` passes that on below.
            worker.work.send((region, self.now)).ok();
        }
        self.list.iter_mut().for_each(|region| region.run_until(self.now));
        self.list.extend(self.workers.iter_mut().map(Worker::finish));
    }
}

/// A thread that runs whatever region it is sent. It ends when this is dropped.
struct Worker {
    work: Sender<(Region, Time)>,
    done: Receiver<Region>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    /// None if the system has no more threads to give.
    fn spawn() -> Option<Self> {
        let ((work, inbox), (outbox, done)) = (channel::<(Region, Time)>(), channel());
        let thread = thread::Builder::new().spawn(move || {
            while let Some((mut region, limit)) = receive(&inbox) {
                region.run_until(limit);
                outbox.send(region).ok();
            }
        });
        Some(Self { work, done, thread: Some(thread.ok()?) })
    }

    /// Waits for its region. A panic in a user's rule or allocator is passed on, as it would be with one
    /// thread.
    fn finish(&mut self) -> Region {
        receive(&self.done).unwrap_or_else(|| {
            let panic = self.thread.take().and_then(|thread| thread.join().err());
            std::panic::resume_unwind(
                panic.unwrap_or_else(|| Box::new("a simulation was resumed after a panic")),
            )
        })
    }
}

/// None once the sender is gone.
fn receive<T>(receiver: &Receiver<T>) -> Option<T> {
    for _ in 0..LOOKS_BEFORE_SLEEP {
        match receiver.try_recv() {
            Err(TryRecvError::Empty) => thread::yield_now(),
            result => return result.ok(),
        }
    }
    receiver.recv().ok()
}
