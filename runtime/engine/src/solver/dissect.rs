//! An order of branching that cuts a formula into components early.
//!
//! Eliminating the variable with the fewest neighbours, again and again, gives a tree in which each
//! variable's neighbours at that moment, its *bag*, cut its subtree off from the rest. Branching goes from
//! the root down. A long path of the tree is cut in the middle first, so that a chain costs n log n.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashSet;

/// A longer constraint is a node of its own, in place of a clique.
const LONGEST_CLIQUE: usize = 8;
/// What has more neighbours than this is too dense for a fixed order to beat one that looks at the assignment.
const WIDEST: usize = 24;
/// A path with up to so many nodes is not cut.
const SHORT_PATH: usize = 32;

/// A tree with no larger bag is walked as it is.
const NARROW: usize = 14;

/// By node. The first nodes are the variables.
#[derive(Default)]
pub struct Tree {
    pub bags: Vec<Vec<usize>>,
    pub children: Vec<Vec<usize>>,
    /// The order of branching. The nodes of the dense core come first, all with rank 0.
    pub ranks: Vec<u32>,
    /// When each was eliminated, unless it is in the core.
    places: Vec<usize>,
    is_in_long: Vec<bool>,
}

impl Tree {
    /// The root of a whole connected component, if all its bags are small and none of its constraints is long.
    pub fn narrow_root(&self, component: &[u32]) -> Option<usize> {
        let nodes = component.iter().map(|&it| it as usize);
        let is_narrow = |node: usize| {
            self.places[node] != usize::MAX
                && self.bags[node].len() <= NARROW
                && !self.is_in_long[node]
        };
        nodes.clone().all(is_narrow).then(|| nodes.max_by_key(|&it| self.places[it]))?
    }

    pub fn new(variables: usize, constraints: impl Iterator<Item = Vec<usize>>) -> Tree {
        let mut is_in_long = vec![false; variables];
        let mut neighbours = vec![HashSet::<usize>::default(); variables];
        for members in constraints {
            if members.len() > LONGEST_CLIQUE {
                let own = neighbours.len();
                for &member in &members {
                    neighbours[member].insert(own);
                    is_in_long[member] = true;
                }
                neighbours.push(members.into_iter().collect());
            } else {
                join(&mut neighbours, &members);
            }
        }
        let (order, bags) = eliminate(neighbours);
        let mut places = vec![usize::MAX; bags.len()];
        order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let (mut children, mut sizes, mut roots) =
            (vec![Vec::new(); bags.len()], vec![1; bags.len()], Vec::new());
        for &node in &order {
            match bags[node].iter().map(|&it| places[it]).min().and_then(|place| order.get(place)) {
                Some(&parent) => {
                    children[parent].push(node);
                    sizes[parent] += sizes[node];
                }
                None => roots.push(node),
            }
        }
        let mut ranking = Ranking {
            bags,
            ranks: places.iter().map(|&it| (it == usize::MAX).then_some(0)).collect(),
            last: 0,
        };
        while let Some(root) = roots.pop() {
            let mut path = vec![root];
            while let Some(heaviest) =
                path.last().and_then(|&it| children[it].iter().copied().max_by_key(|&it| sizes[it]))
            {
                roots.extend(children[path[path.len() - 1]].iter().filter(|it| **it != heaviest));
                path.push(heaviest);
            }
            ranking.rank_path(&path);
        }
        let ranks = ranking.ranks.iter().map(|it| it.unwrap_or(0)).collect();
        Tree { bags: ranking.bags, children, ranks, places, is_in_long }
    }
}

fn join(neighbours: &mut [HashSet<usize>], clique: &[usize]) {
    for &node in clique {
        neighbours[node].extend(clique.iter().filter(|it| **it != node));
    }
}

/// The nodes in the order of their elimination, and each node's bag.
fn eliminate(mut neighbours: Vec<HashSet<usize>>) -> (Vec<usize>, Vec<Vec<usize>>) {
    let mut queue = BinaryHeap::from_iter(
        neighbours.iter().enumerate().map(|(node, it)| Reverse((it.len(), node))),
    );
    let (mut order, mut bags, mut is_gone) =
        (Vec::new(), vec![Vec::new(); neighbours.len()], vec![false; neighbours.len()]);
    while let Some(Reverse((degree, node))) = queue.pop().filter(|it| it.0.0 <= WIDEST) {
        if degree != neighbours[node].len() || std::mem::replace(&mut is_gone[node], true) {
            continue;
        }
        let mut bag = Vec::from_iter(std::mem::take(&mut neighbours[node]));
        bag.sort_unstable();
        join(&mut neighbours, &bag);
        for &other in &bag {
            neighbours[other].remove(&node);
            queue.push(Reverse((neighbours[other].len(), other)));
        }
        order.push(node);
        bags[node] = bag;
    }
    (order, bags)
}

struct Ranking {
    bags: Vec<Vec<usize>>,
    ranks: Vec<Option<u32>>,
    last: u32,
}

impl Ranking {
    fn rank(&mut self, node: usize) {
        self.last += 1;
        self.ranks[node].get_or_insert(self.last);
    }

    fn rank_path(&mut self, path: &[usize]) {
        let widest = path.iter().map(|&it| self.bags[it].len()).max().unwrap_or(0);
        // A piece from the middle has a bag at both ends, which is worth it only on a path that is long beside them.
        if path.len() <= SHORT_PATH.max(widest * widest) {
            return path.iter().for_each(|&node| self.rank(node));
        }
        let third = path.len() / 3;
        let cut = (third..2 * third)
            .min_by_key(|&at| (self.bags[path[at]].len(), at.abs_diff(path.len() / 2)))
            .unwrap_or(third);
        self.bags[path[cut]].clone().into_iter().for_each(|node| self.rank(node));
        self.rank_path(&path[..cut]);
        self.rank_path(&path[cut..]);
    }
}
