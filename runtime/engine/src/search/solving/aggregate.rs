//! Comparisons of aggregates over open rows, as gates.

use std::rc::Rc;

use hindlog_compiler::function::{Aggregator, Comparison};
use hindlog_compiler::rewrite::ground::Threshold;
use hindlog_data::compute::bindings::Bindings;
use hindlog_data::value::{Value, View, compare_rows};

use super::encode::{Encoder, Unfit};
use crate::search::fact::Row;
use crate::solver::{Formula, Lit, Term};

/// What an aggregate is taken over, for one set of outer values.
pub enum Elements {
    Total(Vec<Term>),
    /// The values of a `min` or a `max`, best first, each with whether it or a better one is there.
    Ranking(Vec<(Value, Lit)>),
}

fn int(value: Value) -> Result<i128, Unfit> {
    if let View::Int(n) = value.view() { Ok(n.into()) } else { Err(Unfit) }
}

impl Encoder<'_> {
    /// What must all hold for the aggregate to have a value that passes its tests.
    pub(super) fn threshold(
        &mut self,
        threshold: &Threshold,
        bindings: &mut Bindings,
    ) -> Result<Vec<Lit>, Unfit> {
        let (elements, formula, mut lits) =
            (self.elements(threshold, bindings)?, &mut self.formula, Vec::new());
        if let Elements::Ranking(ranking) = &*elements {
            lits.push(ranking.last().map_or(Lit::FALSE, |it| it.1));
        }
        for &(comparison, var) in &threshold.tests {
            let (other, is_min) = (bindings[var], threshold.aggregator == Aggregator::Min);
            let mut reaches = |strictly: bool| match &*elements {
                Elements::Total(terms) => {
                    Ok(formula.at_least(terms.iter().copied(), int(other)? + i128::from(strictly)))
                }
                Elements::Ranking(ranking) => reaches(ranking, other, is_min, strictly),
            };
            // For a `min`, to reach a value is to be as small.
            lits.push(match if is_min { comparison.flipped() } else { comparison } {
                Comparison::Ge => reaches(false)?,
                Comparison::Gt => reaches(true)?,
                Comparison::Le => !reaches(true)?,
                Comparison::Lt => !reaches(false)?,
                equality => {
                    let both = [reaches(false)?, !reaches(true)?];
                    if equality == Comparison::Eq { formula.and(both) } else { !formula.and(both) }
                }
            });
        }
        Ok(lits)
    }

    fn elements(
        &mut self,
        threshold: &Threshold,
        bindings: &mut Bindings,
    ) -> Result<Rc<Elements>, Unfit> {
        let rows = Vec::from_iter(
            threshold.bodies.iter().map(|it| self.residue.rows_within(it, bindings)),
        );
        let key = (threshold.bodies[0].table, rows.iter().map(|it| it.end).collect());
        if let Some(known) = self.elements.get(&key) {
            return Ok(Rc::clone(known));
        }
        let mut solutions: Vec<(Row, Lit)> = Vec::new();
        for (body, rows) in threshold.bodies.iter().zip(rows) {
            for row in rows {
                let lit = self.nested(body, row, bindings)?;
                if threshold.value.is_none_or(|var| bindings[var] != Value::NULL) {
                    solutions.push((
                        threshold
                            .value
                            .iter()
                            .chain(&threshold.distinct)
                            .map(|&it| bindings[it])
                            .collect(),
                        lit,
                    ));
                }
            }
        }
        solutions.sort_by(|a, b| compare_rows(&a.0, &b.0));
        let distinct = solutions.chunk_by(|a, b| a.0 == b.0).map(|same| {
            let value = if threshold.value.is_some() { same[0].0[0] } else { Value::int(1) };
            (value, self.formula.or(same.iter().map(|it| it.1)))
        });
        let distinct = Vec::from_iter(distinct);
        let elements = Rc::new(match threshold.aggregator {
            Aggregator::Min => ranking(distinct.into_iter(), &mut self.formula)?,
            Aggregator::Max => ranking(distinct.into_iter().rev(), &mut self.formula)?,
            _ => total(distinct)?,
        });
        self.elements.insert(key, Rc::clone(&elements));
        Ok(elements)
    }
}

fn total(distinct: Vec<(Value, Lit)>) -> Result<Elements, Unfit> {
    let terms: Vec<Term> = distinct
        .into_iter()
        .map(|(value, lit)| Ok(Term { lit, weight: int(value)? }))
        .collect::<Result<_, _>>()?;
    let may_overflow = terms.iter().map(|it| it.weight.abs()).sum::<i128>() > i64::MAX.into();
    if may_overflow { Err(Unfit) } else { Ok(Elements::Total(terms)) }
}

fn ranking(
    best_first: impl Iterator<Item = (Value, Lit)>,
    formula: &mut Formula,
) -> Result<Elements, Unfit> {
    let mut ranking: Vec<(Value, Lit)> = Vec::new();
    for (value, lit) in best_first {
        let (before, better) = ranking.last().copied().unwrap_or((value, Lit::FALSE));
        are_alike(before, value)?;
        ranking.push((value, formula.or([better, lit])));
    }
    Ok(Elements::Ranking(ranking))
}

fn are_alike(a: Value, b: Value) -> Result<(), Unfit> {
    if a.kind() == b.kind() && a.compare(b).is_some() { Ok(()) } else { Err(Unfit) }
}

/// Whether some value is there that is as good as `other`, or `strictly` better.
fn reaches(
    ranking: &[(Value, Lit)],
    other: Value,
    is_min: bool,
    strictly: bool,
) -> Result<Lit, Unfit> {
    ranking.first().map_or(Ok(()), |it| are_alike(it.0, other))?;
    let is_good = |value: Value| {
        if value == other { !strictly } else { value.total_cmp(other).is_lt() == is_min }
    };
    Ok(ranking[..ranking.partition_point(|it| is_good(it.0))].last().map_or(Lit::FALSE, |it| it.1))
}
