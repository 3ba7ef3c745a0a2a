//! The variables in the order of their part in recent conflicts, as a binary heap.

const ABSENT: usize = usize::MAX;
const DECAY: f64 = 0.95;
const GREATEST: f64 = 1e100;

pub struct Activity {
    scores: Vec<f64>,
    heap: Vec<usize>,
    places: Vec<usize>,
    increment: f64,
}

impl Activity {
    pub fn new(variables: usize) -> Activity {
        Activity {
            scores: vec![0.0; variables],
            heap: Vec::new(),
            places: vec![ABSENT; variables],
            increment: 1.0,
        }
    }

    /// The earlier variable wins a tie, so that the search depends on nothing but the formula.
    #[inline]
    fn precedes(&self, a: usize, b: usize) -> bool {
        (self.scores[a], b) > (self.scores[b], a)
    }

    #[inline]
    fn put(&mut self, variable: usize, place: usize) {
        (self.heap[place], self.places[variable]) = (variable, place);
    }

    #[inline]
    fn raise(&mut self, variable: usize, mut place: usize) {
        while place > 0 && self.precedes(variable, self.heap[(place - 1) / 2]) {
            self.put(self.heap[(place - 1) / 2], place);
            place = (place - 1) / 2;
        }
        self.put(variable, place);
    }

    /// A variable beyond those that it was made for is never decided, and is passed over.
    #[inline]
    pub fn insert(&mut self, variable: usize) {
        if self.places.get(variable) == Some(&ABSENT) {
            self.heap.push(variable);
            self.raise(variable, self.heap.len() - 1);
        }
    }

    pub fn pop(&mut self) -> Option<usize> {
        let (last, mut place) = (self.heap.pop()?, 0);
        let first = self.heap.first().copied().unwrap_or(last);
        while let Some(&left) = self.heap.get(2 * place + 1) {
            let is_right =
                self.heap.get(2 * place + 2).is_some_and(|&right| self.precedes(right, left));
            let child = 2 * place + 1 + usize::from(is_right);
            if self.precedes(last, self.heap[child]) {
                break;
            }
            self.put(self.heap[child], place);
            place = child;
        }
        if first != last {
            self.put(last, place);
        }
        self.places[first] = ABSENT;
        Some(first)
    }

    pub fn clear(&mut self) {
        self.heap.drain(..).for_each(|variable| self.places[variable] = ABSENT);
    }

    #[inline]
    pub fn bump(&mut self, variable: usize) {
        let Some(score) = self.scores.get_mut(variable) else { return };
        *score += self.increment;
        if self.places[variable] != ABSENT {
            self.raise(variable, self.places[variable]);
        }
    }

    pub fn decay(&mut self) {
        self.increment /= DECAY;
        if self.increment > GREATEST {
            self.scores.iter_mut().for_each(|score| *score /= GREATEST);
            self.increment /= GREATEST;
        }
    }
}
