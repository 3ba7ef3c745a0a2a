//! A sorted sequence with repeats, in which places and items are found in logarithmic time.
//!
//! It is a B-tree whose branches know their sizes. Nodes are dropped when they are empty, and are
//! never merged, so its height is logarithmic in the number of insertions.

const LEAF: usize = 64;
const BRANCH: usize = 32;

#[derive(Clone, Debug)]
pub struct Tree<T> {
    len: usize,
    node: Node<T>,
}

#[derive(Clone, Debug)]
enum Node<T> {
    Leaf(Vec<T>),
    /// Each fence is at least all of the child before it, and at most all of the child after it.
    Branch {
        children: Vec<Tree<T>>,
        fences: Vec<T>,
    },
}

impl<T> Default for Tree<T> {
    fn default() -> Self {
        Tree { len: 0, node: Node::Leaf(Vec::new()) }
    }
}

/// The child that has the item at `place`, and that item's place in it.
fn locate<T>(children: &[Tree<T>], mut place: usize) -> (usize, usize) {
    let mut at = 0;
    while place >= children[at].len {
        place -= children[at].len;
        at += 1;
    }
    (at, place)
}

impl<T: Clone> Tree<T> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn get(&self, place: usize) -> &T {
        match &self.node {
            Node::Leaf(items) => &items[place],
            Node::Branch { children, .. } => {
                let (at, place) = locate(children, place);
                children[at].get(place)
            }
        }
    }

    /// The number of items that are `before` some point, all of which must come first.
    pub fn count(&self, before: &impl Fn(&T) -> bool) -> usize {
        match &self.node {
            Node::Leaf(items) => items.partition_point(before),
            Node::Branch { children, fences } => {
                let at = fences.partition_point(before);
                children[..at].iter().map(Tree::len).sum::<usize>() + children[at].count(before)
            }
        }
    }

    pub fn for_each(&self, visit: &mut impl FnMut(&T)) {
        match &self.node {
            Node::Leaf(items) => items.iter().for_each(visit),
            Node::Branch { children, .. } => children.iter().for_each(|it| it.for_each(visit)),
        }
    }

    /// `at_most` says whether one item may stand before another.
    pub fn insert(&mut self, item: T, at_most: &impl Fn(&T, &T) -> bool) {
        if let Some((fence, upper)) = self.insert_and_split(item, at_most) {
            let lower = std::mem::take(self);
            self.len = lower.len + upper.len;
            self.node = Node::Branch { children: vec![lower, upper], fences: vec![fence] };
        }
    }

    /// Gives away its upper half, with the fence before that, if it has grown too large.
    fn insert_and_split(
        &mut self,
        item: T,
        at_most: &impl Fn(&T, &T) -> bool,
    ) -> Option<(T, Tree<T>)> {
        self.len += 1;
        let (fence, upper) = match &mut self.node {
            Node::Leaf(items) => {
                items.insert(items.partition_point(|it| at_most(it, &item)), item);
                if items.len() < LEAF {
                    return None;
                }
                let upper = items.split_off(LEAF / 2);
                (upper[0].clone(), Tree { len: upper.len(), node: Node::Leaf(upper) })
            }
            Node::Branch { children, fences } => {
                let at = fences.partition_point(|it| at_most(it, &item));
                let (fence, upper) = children[at].insert_and_split(item, at_most)?;
                children.insert(at + 1, upper);
                fences.insert(at, fence);
                if children.len() < BRANCH {
                    return None;
                }
                let (children, upper) =
                    (children.split_off(BRANCH / 2), fences.split_off(BRANCH / 2));
                let len = children.iter().map(Tree::len).sum();
                (fences.pop()?, Tree { len, node: Node::Branch { children, fences: upper } })
            }
        };
        self.len -= upper.len;
        Some((fence, upper))
    }

    pub fn remove(&mut self, place: usize) {
        self.len -= 1;
        match &mut self.node {
            Node::Leaf(items) => _ = items.remove(place),
            Node::Branch { .. } if self.len == 0 => *self = Tree::default(),
            Node::Branch { children, fences } => {
                let (at, place) = locate(children, place);
                children[at].remove(place);
                if children[at].len == 0 {
                    children.remove(at);
                    fences.remove(at.saturating_sub(1));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_sorted_vector_as_it_grows_and_empties() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut tree, mut plain) = (Tree::default(), Vec::new());
        for (values, adds) in [(50, 0.9), (100_000, 0.1), (100_000, 0.8), (3, 0.5), (50, 0.0)] {
            for _ in 0..12_000 {
                let value = random.u32(..values);
                if random.f64() < adds {
                    tree.insert(value, &|a, b| a <= b);
                    plain.insert(plain.partition_point(|it| *it < value), value);
                } else if !plain.is_empty() {
                    let place = random.usize(..plain.len());
                    assert_eq!(*tree.get(place), plain.remove(place));
                    tree.remove(place);
                }
                assert_eq!(tree.count(&|it| *it < value), plain.partition_point(|it| *it < value));
            }
            let mut items = Vec::new();
            tree.for_each(&mut |it| items.push(*it));
            assert_eq!((items, tree.len()), (plain.clone(), plain.len()));
        }
    }
}
