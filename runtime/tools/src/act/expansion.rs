//! The result of expanding a node of a goal's tree, merged over all the branches below it.

use super::Obstacle;
use super::branch::Branch;
use super::world::Event;

/// The default is that of a node that can no longer be met.
#[derive(Default)]
pub struct Expansion {
    /// The actions for the coming cycle, and the branch that has them.
    pub acting: Option<(Vec<Event>, Box<Branch>)>,
    /// Whether some branch was followed to its end, and can still be met.
    pub live: bool,
    /// The frames whose clause could do nothing but wait. Their branches were not followed beyond them.
    pub idle: Vec<usize>,
    /// The first time at which a waiting branch must be expanded again.
    pub wake: Option<i128>,
    /// The most progress of a waiting branch that is not blocked, and the frames that it is in.
    pub progress: usize,
    pub under_way: Vec<usize>,
    /// Whether some actions were not permitted.
    pub refused: bool,
    /// The first thing that kept a branch from acting. A refusal goes before a wait.
    pub obstacle: Option<Obstacle>,
    /// Whether a limit left branches out.
    pub truncated: bool,
}

impl Expansion {
    pub fn is_idle(&self) -> bool {
        !self.idle.is_empty()
    }

    pub fn is_dead(&self) -> bool {
        !self.live && !self.is_idle()
    }

    /// Removes `frame` from the idle ones, and gives whether it was one.
    pub fn take_idle(&mut self, frame: usize) -> bool {
        self.idle.extract_if(.., |it| *it == frame).count() > 0
    }

    pub fn merge(&mut self, other: Expansion) {
        self.acting = self.acting.take().or(other.acting);
        self.live |= other.live;
        self.wake = self.wake.into_iter().chain(other.wake).min();
        self.progress = self.progress.max(other.progress);
        self.refused |= other.refused;
        let obstacles = self.obstacle.take().into_iter().chain(other.obstacle);
        self.obstacle = obstacles.min_by_key(|it| matches!(it, Obstacle::Awaited(_)));
        self.truncated |= other.truncated;
        for (all, more) in [(&mut self.idle, other.idle), (&mut self.under_way, other.under_way)] {
            all.extend(more);
            all.sort_unstable();
            all.dedup();
        }
    }
}
