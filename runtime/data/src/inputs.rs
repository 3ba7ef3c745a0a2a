//! A run's input: the files' rows and the program's facts, and what the planner wants to know of them.

use foldhash::HashSet;
use hindlog_compiler::analyse::kinds::{Observed, Sort};
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::{Fact, Program, START, Start};
use hindlog_compiler::ir::singleton::Singleton;
use hindlog_compiler::schema::{Class, ColumnType, RelId, Relation, TimeKind};

use crate::compute::expression::evaluate_ground;
use crate::rows::Table;
use crate::value::{Value, View};

#[derive(Clone)]
pub struct Inputs {
    /// By relation.
    pub tables: Vec<Table>,
    pub time: TimeKind,
    /// Whether the log was cut short, and may go on.
    pub open_ended: bool,
    /// Stated facts that were dropped, as an argument had no value.
    pub warnings: Vec<Diagnostic>,
}

pub fn time_kind(time: Value) -> TimeKind {
    if matches!(time.view(), View::Datetime(_)) { TimeKind::Datetime } else { TimeKind::Int }
}

impl Inputs {
    /// Adds the program's facts to `tables`, whose times are of the kind `time` if they have any.
    pub fn new(
        program: &Program,
        tables: Vec<Table>,
        time: Option<TimeKind>,
        until: Option<Value>,
    ) -> Result<Inputs, Vec<Diagnostic>> {
        Inputs::share(program, tables, time, until, true)
    }

    /// One process's share. Every process checks the program's facts, and one `keeps_facts`.
    pub fn share(
        program: &Program,
        mut tables: Vec<Table>,
        time: Option<TimeKind>,
        until: Option<Value>,
        keeps_facts: bool,
    ) -> Result<Inputs, Vec<Diagnostic>> {
        tables.resize(program.relations.len(), Table::default());
        let (mut time, mut errors, mut warnings) =
            (time.or(program.time_kind), Vec::new(), Vec::new());
        for fact in program.facts.iter().chain(program.starts.iter().map(|it| &it.fact)) {
            match fact.args.iter().map(evaluate_ground).collect::<Result<Vec<Value>, _>>() {
                Err(reason) => warnings.extend(
                    reason.map(|it| Diagnostic::warning(it).at(fact.span, "this fact is dropped")),
                ),
                Ok(mut row) => match conform(program, fact, &mut row, &mut time) {
                    Ok(()) if row.len() < program.relations[fact.rel].arity() => {}
                    Ok(()) if keeps_facts => tables[fact.rel].push(&row),
                    Ok(()) => {}
                    Err(message) => {
                        errors.push(Diagnostic::error(message).at(fact.span, "in this fact"))
                    }
                },
            }
        }
        let time = time.or(until.map(time_kind)).unwrap_or(TimeKind::Int);
        if let Some(until) = until {
            if time_kind(until) != time {
                let wanted = if time == TimeKind::Int { "an integer" } else { "a datetime" };
                errors.push(Diagnostic::error(format!(
                    "--until must be {wanted}, as this program's times are"
                )));
            }
            for (table, _) in
                tables.iter_mut().zip(&program.relations).filter(|(_, it)| it.class == Class::Event)
            {
                *table = table.filtered(|row| row[0] <= until);
            }
        }
        let mut inputs = Inputs { tables, time, open_ended: until.is_some(), warnings };
        inputs.add_starts(program, |time, _| until.is_none_or(|until| time <= until));
        if program.reactive.horizon.is_some() {
            let last = until.or_else(|| inputs.events(program).map(|(_, row)| row[0]).max());
            inputs.set_horizon(program, last);
        }
        if errors.is_empty() { Ok(inputs) } else { Err(errors) }
    }

    /// Adds the events that start a rule in each partition, if their time and key are `wanted`.
    pub fn add_starts(&mut self, program: &Program, wanted: impl Fn(Value, Value) -> bool) {
        for Start { fact, keys } in &program.starts {
            let Ok(time) = evaluate_ground(&fact.args[0]) else { continue };
            let of_log = program.relations.iter().enumerate().filter_map(|(rel, relation)| {
                let is_logged = relation.class == Class::Event && relation.name != START;
                Some((rel, relation.partition.filter(|_| is_logged)?))
            });
            let columns = keys.map_or_else(|| of_log.collect(), |it| vec![it]);
            let keys: HashSet<Value> = (columns.into_iter())
                .flat_map(|(rel, at)| self.tables[rel].iter().map(move |row| row[at]))
                .collect();
            let mut starts = Table::default();
            keys.into_iter()
                .filter(|key| wanted(time, *key))
                .for_each(|key| starts.push(&[time, key]));
            self.tables[fact.rel] = starts;
        }
    }

    /// The number of rows that were read or stated.
    pub fn rows(&self, program: &Program) -> usize {
        let given =
            self.tables.iter().enumerate().filter(|it| Some(it.0) != program.reactive.horizon);
        given.map(|(_, table)| table.len()).sum()
    }

    /// Lets the deadlines up to `time` pass.
    pub fn set_horizon(&mut self, program: &Program, time: Option<Value>) {
        if let Some(horizon) = program.reactive.horizon {
            self.tables[horizon] = time.iter().map(std::slice::from_ref).collect();
        }
    }

    pub fn events<'a>(
        &'a self,
        program: &'a Program,
    ) -> impl Iterator<Item = (RelId, &'a [Value])> {
        let tables = self.tables.iter().zip(&program.relations).enumerate();
        let events = tables.filter(|(_, (_, relation))| relation.class == Class::Event);
        events.flat_map(|(rel, (table, _))| table.iter().map(move |row| (rel, row)))
    }

    pub fn observe(&self, program: &Program) -> Observed {
        let columns = |(table, relation): (&Table, &Relation)| {
            let sort = |at: usize| {
                let column = table
                    .blocks()
                    .iter()
                    .flat_map(|block| block.values()[at..].iter().step_by(block.width()));
                let kinds = column.fold(0u8, |kinds, value| {
                    kinds | value.kind().map_or(0, |kind| 1 << kind as u8)
                });
                let only =
                    || table.iter().find_map(|row| row[at].kind()).map_or(Sort::Empty, Sort::Only);
                if kinds.count_ones() > 1 { Sort::Mixed } else { only() }
            };
            (0..relation.arity()).map(sort).collect()
        };
        self.tables.iter().zip(&program.relations).map(columns).collect()
    }

    /// Warns of each variable that stands once and is named as a value in its column.
    pub fn mistaken_variables(&self, program: &Program) -> Vec<Diagnostic> {
        let warning = |singleton: &Singleton| {
            let values: Vec<Value> = singleton.spellings.iter().map(|it| Value::text(it)).collect();
            let found = singleton.columns.iter().filter_map(|&(rel, at)| {
                let mut rows = self.tables.get(rel)?.iter();
                rows.find_map(|row| values.iter().position(|value| *value == row[at]))
            });
            found.min().map(|index| singleton.warning(&singleton.spellings[index]))
        };
        program.singletons.iter().filter_map(warning).collect()
    }

    /// Whether some time is so far out that adding an offset could overflow.
    pub fn has_extreme_times(&self, program: &Program) -> bool {
        let horizon = program.reactive.horizon.iter().flat_map(|&rel| self.tables[rel].iter());
        self.events(program).map(|(_, row)| row).chain(horizon).any(|row| is_extreme(row[0]))
    }
}

#[inline]
pub fn is_extreme(time: Value) -> bool {
    match time.plain_int() {
        Some(time) => time.unsigned_abs() > 15 << 58,
        None => matches!(time.view(), View::Datetime(micros) if micros.unsigned_abs() > 1 << 58),
    }
}

/// Holds a stated fact to its relation's declaration.
fn conform(
    program: &Program,
    fact: &Fact,
    row: &mut [Value],
    time: &mut Option<TimeKind>,
) -> Result<(), String> {
    let relation = &program.relations[fact.rel];
    if relation.class.is_timed()
        && !(row[0].is_timestamp() && *time.get_or_insert(time_kind(row[0])) == time_kind(row[0]))
    {
        return Err(format!(
            "`{}` cannot be a time: all times are integers from -2^62 up, or all are datetimes",
            row[0]
        ));
    }
    for (value, column) in row.iter_mut().zip(&relation.columns) {
        *value = as_declared(column.declared, *value).ok_or_else(|| {
            format!("`{value}` is not of the type that the column `{}` declares", column.name)
        })?;
    }
    Ok(())
}

/// The value as a column of this type holds it, if it can. An integer will do for a float.
#[inline]
pub fn as_declared(declared: Option<ColumnType>, value: Value) -> Option<Value> {
    match (declared, value.view()) {
        (Some(ColumnType::Float), View::Int(n)) => Value::float(n as f64),
        (None | Some(ColumnType::Term), _)
        | (_, View::Null)
        | (Some(ColumnType::Int), View::Int(_))
        | (Some(ColumnType::Float), View::Float(_))
        | (Some(ColumnType::Text), View::Text(_))
        | (Some(ColumnType::Datetime), View::Datetime(_))
        | (Some(ColumnType::Duration), View::Duration(_)) => Some(value),
        _ => None,
    }
}
