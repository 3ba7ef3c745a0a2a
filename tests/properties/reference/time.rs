//! Places on the timeline: real times, and the instants beside them.

/// The distance between two instants of an event set.
pub const GAP: i64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time {
    pub real: i64,
    /// Negative before the real time, and positive after it.
    pub place: i64,
}

impl Time {
    pub fn real(real: i64) -> Time {
        Time { real, place: 0 }
    }

    /// A new instant, nearer to this time than any that there is. `side` is -1 or 1.
    pub fn beside(self, side: i64) -> Time {
        let sizes = std::iter::successors(Some(GAP), |size| Some(size / 4));
        let grain = sizes.into_iter().find(|size| self.place % size == 0).unwrap();
        Time { place: self.place + side * grain / 4, ..self }
    }

    /// Whether a rule at this time may edit at `edit`.
    pub fn reaches(self, edit: Time) -> bool {
        edit < Time { place: self.place + GAP / 2, ..self }
    }

    /// Counts instants outward from their real time, so that only their order is left. A time that
    /// is not among them gets the place of the next.
    pub fn among(self, times: impl Iterator<Item = Time>) -> Time {
        let side = self.place.signum();
        let neighbours = times.filter(|it| it.real == self.real && it.place.signum() == side);
        let rank = match side {
            0 => 0,
            1 => 1 + neighbours.filter(|it| *it < self).count() as i64,
            _ => -(neighbours.filter(|it| *it >= self).count() as i64),
        };
        Time { place: rank * GAP, ..self }
    }
}
