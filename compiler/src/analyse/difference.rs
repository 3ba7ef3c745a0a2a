//! Difference constraints, `a - b <= w`, and the tightest bounds that follow from them.
//!
//! From `S - T <= 0` and `T - U <= -3` follows `S - U <= -3`. Each constraint is an edge from `b` to
//! `a`, so the most that one point can exceed another by is the shortest path between them.

use std::collections::BTreeMap;

/// `a - b <= most`.
#[derive(Clone, Copy, Debug)]
pub struct Constraint<P> {
    pub a: P,
    pub b: P,
    pub most: i128,
}

#[derive(Clone, Debug)]
pub struct Network<P> {
    pub constraints: Vec<Constraint<P>>,
}

/// Bounds on the difference between each point and one origin. A point that is left out has none.
pub struct Distances<P> {
    pub most: BTreeMap<P, i128>,
    /// Whether the constraints that were followed contradict one another. Any bound is then true.
    pub contradictory: bool,
}

impl<P> Default for Network<P> {
    fn default() -> Self {
        Network { constraints: Vec::new() }
    }
}

impl<P: Copy + Ord> Network<P> {
    /// The most that each point can lie after `origin`.
    pub fn after(&self, origin: P) -> Distances<P> {
        self.shortest_paths(origin, |it| (it.b, it.a))
    }

    /// The most that each point can lie before `origin`.
    pub fn before(&self, origin: P) -> Distances<P> {
        self.shortest_paths(origin, |it| (it.a, it.b))
    }

    /// Bellman and Ford's algorithm. `ends` gives where a constraint's edge starts and ends.
    fn shortest_paths(&self, origin: P, ends: impl Fn(&Constraint<P>) -> (P, P)) -> Distances<P> {
        let mut most = BTreeMap::from([(origin, 0)]);
        for _ in 0..=self.constraints.len() {
            let mut changed = false;
            for constraint in &self.constraints {
                let (from, to) = ends(constraint);
                let Some(sum) = most.get(&from).map(|base| base + constraint.most) else {
                    continue;
                };
                if most.get(&to).is_none_or(|known| sum < *known) {
                    most.insert(to, sum);
                    changed = true;
                }
            }
            if !changed {
                return Distances { most, contradictory: false };
            }
        }
        Distances { most, contradictory: true }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Point 0 is fixed at zero. No path of three edges is longer than 9, so a point that can lie
    /// 12 away has no bound.
    #[test]
    fn bounds_are_those_of_all_solutions() {
        let (mut random, mut bounded, mut contradictory) = (fastrand::Rng::with_seed(1), 0, 0);
        for _ in 0..150 {
            let mut network = Network::default();
            for _ in 0..random.usize(1..8) {
                let (a, b, most) = (random.usize(..4), random.usize(..4), random.i128(-3..=3));
                network.constraints.push(Constraint { a, b, most });
            }
            let values = |n: i128| [0, n % 45 - 22, n / 45 % 45 - 22, n / (45 * 45) - 22];
            let fits = |at: &[i128; 4]| {
                network.constraints.iter().all(|it| at[it.a] - at[it.b] <= it.most)
            };
            let solutions: Vec<[i128; 4]> = (0..45 * 45 * 45).map(values).filter(fits).collect();
            let found = (0..4).any(|origin| network.after(origin).contradictory);
            assert_eq!(found, solutions.is_empty(), "{network:?}");
            contradictory += usize::from(found);
            for (sign, distances) in [(1, network.after(0)), (-1, network.before(0))] {
                for point in 1..4 {
                    let Some(most) = solutions.iter().map(|at| sign * at[point]).max() else {
                        continue;
                    };
                    let expected = (most < 12).then_some(most);
                    assert_eq!(distances.most.get(&point).copied(), expected, "{network:?}");
                    bounded += usize::from(expected.is_some());
                }
            }
        }
        assert!(bounded > 50 && contradictory > 10, "{bounded}, {contradictory}");
    }
}
