//! Compiling.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hindlog_calendar::zone::Zone;
use hindlog_compiler::compile::compile_in;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::function::Host;
use hindlog_compiler::ir::program::{Goal, Program as Checked, Refusal};
use hindlog_compiler::source::Source;
use hindlog_data::compute::expression::{HostFunction, truth};
use hindlog_data::value::Value;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::{Error, ErrorKind, rendered};
use super::limits::with_room;
use super::log::Log;
use super::reading::zone_named;
use super::rows;
use super::schema::{self, Relation};

/// A program that has passed its checks. It is cheap to clone, and can be shared between threads.
#[derive(Clone)]
pub struct Program(
    pub(crate) Arc<Checked>,
    /// What it was made from, since a goal can change what is allowed in it.
    Arc<Compiler>,
);

impl Program {
    /// Compiles one text. [`Compiler`] does more.
    pub fn compile(text: &str) -> Result<Program, Error> {
        Compiler::new().text("program.dl", text).compile()
    }

    /// What the checks found odd, though not wrong.
    pub fn warnings(&self) -> Vec<String> {
        rendered(&self.0.warnings, &self.0.sources)
    }

    /// Its relations, with their columns.
    pub fn relations(&self) -> Vec<Relation> {
        schema::relations(&self.0)
    }

    pub(crate) fn of(checked: &Arc<Checked>) -> Program {
        Program(Arc::clone(checked), Arc::default())
    }

    pub(super) fn for_goal(&self, goal: &str) -> Result<Program, Error> {
        Compiler::clone(&self.1).query(goal).compile()
    }

    /// A log with nothing in it but the program's own facts.
    pub fn log(&self) -> Log {
        Log::new(self.clone())
    }
}

/// The part of a program that its goal needs. With `keeps_order`, it is all of it where that can be run,
/// since other rules could put the models in another order.
pub(crate) fn restrict(
    mut program: Checked,
    goal: &Goal,
    keeps_order: bool,
) -> Result<Checked, Vec<Diagnostic>> {
    if program.is_safe() && keeps_order {
        program.outputs.extend((!program.outputs.contains(&goal.rel)).then_some(goal.rel));
        return Ok(program);
    }
    program.for_goal(goal)
}

#[derive(Clone)]
enum Part {
    Text(Source),
    File(PathBuf),
}

/// Builds a [`Program`] from several parts, with constants and with functions of your own.
///
/// ```
/// use hindlog::{Compiler, Options};
///
/// let program = Compiler::new()
///     .text("far.dl", "#const limit = 1.  trip(3.0, 4.0).  trip(6.0, 8.0).
///                      far(D) :- trip(X, Y), D = @distance(X, Y), @over(D, limit).")
///     .constant("limit", "7")
///     .function("distance", 2, |(x, y): (f64, f64)| Some(x.hypot(y)))
///     .condition("over", 2, |(a, b): (f64, f64)| a > b)
///     .compile()?;
/// let model = program.log().certain(&Options::new())?;
/// assert_eq!(model.rows::<(f64,)>("far")?, [(10.0,)]);
/// # Ok::<(), hindlog::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Compiler {
    parts: Vec<Part>,
    constants: Vec<(String, String)>,
    hosts: Vec<Host>,
    goal: Option<String>,
    zone: Option<Zone>,
}

/// Where rules may call a function of the host.
#[derive(PartialEq)]
enum Role {
    Function,
    Condition,
}

impl Compiler {
    /// A compiler with no program text yet.
    pub fn new() -> Compiler {
        Compiler::default()
    }

    /// Adds text. Messages call it `name`, and its includes are relative to that.
    pub fn text(mut self, name: &str, text: &str) -> Compiler {
        self.parts.push(Part::Text(Source { name: name.into(), text: text.into() }));
        self
    }

    /// Adds a file.
    pub fn file(mut self, path: impl AsRef<Path>) -> Compiler {
        self.parts.push(Part::File(path.as_ref().into()));
        self
    }

    /// Overrides a `#const`, as `-c NAME=VALUE` does.
    pub fn constant(mut self, name: &str, value: &str) -> Compiler {
        self.constants.push((name.into(), value.into()));
        self
    }

    /// Lets rules call `@name(..)`, in place of any built-in of that name. The function gets its
    /// `arity` arguments as a tuple.
    ///
    /// It must be pure: it is called on any thread, any number of times. Where it gives `None` or
    /// panics, or the arguments do not fit the tuple, the operation has no value. It never sees `null`.
    ///
    /// A `String` argument gets a datetime or a duration as ISO 8601. If the function got one and gives a string of
    /// that form, in UTC, the result is one too. [`Value`](crate::Value) tells all kinds apart.
    pub fn function<A: DeserializeOwned, R: Serialize>(
        self,
        name: &str,
        arity: usize,
        function: impl Fn(A) -> Option<R> + Send + Sync + 'static,
    ) -> Compiler {
        self.host(name, arity, Role::Function, move |args, values| {
            rows::result_of(&serde_json::to_value(function(args)?).ok()?, values)
        })
    }

    /// Lets `@name(..)` stand as a literal, on the terms of [`Self::function`].
    pub fn condition<A: DeserializeOwned>(
        self,
        name: &str,
        arity: usize,
        holds: impl Fn(A) -> bool + Send + Sync + 'static,
    ) -> Compiler {
        self.host(name, arity, Role::Condition, move |args, _| Some(truth(holds(args))))
    }

    /// Makes answers have only the rows that match a goal such as `path(a, X)`, as [`Log::query`] does.
    /// The program may then have rules that only the goal makes safe.
    pub fn query(self, goal: &str) -> Compiler {
        self.goal(Some(goal.into()))
    }

    /// The zone of the datetimes without an offset in the program, its constants and its goals.
    pub fn timezone(self, name: &str) -> Result<Compiler, Error> {
        Ok(self.zone(Some(zone_named(name)?)))
    }

    pub(crate) fn goal(self, goal: Option<String>) -> Compiler {
        Compiler { goal, ..self }
    }

    pub(crate) fn zone(self, zone: Option<Zone>) -> Compiler {
        Compiler { zone, ..self }
    }

    fn host<A: DeserializeOwned>(
        mut self,
        name: &str,
        arity: usize,
        role: Role,
        call: impl Fn(A, &[Value]) -> Option<Value> + Send + Sync + 'static,
    ) -> Compiler {
        let function: HostFunction = Box::new(move |values| {
            let args = rows::typed(&[], values).ok()?;
            catch_unwind(AssertUnwindSafe(|| call(args, values))).ok()?
        });
        let name = format!("@{}", name.trim_start_matches('@'));
        self.hosts.retain(|host| host.name != name);
        self.hosts.push(Host {
            name,
            arity,
            is_condition: role == Role::Condition,
            function: Arc::new(function),
        });
        self
    }

    /// Checks the program, and gives all its errors at once.
    pub fn compile(mut self) -> Result<Program, Error> {
        let mut checked = self.check()?;
        if let Some(goal) = checked.goal.clone() {
            let (sources, keeps_order) = (checked.sources.clone(), checked.may_branch());
            checked = with_room(|_| {
                restrict(checked, &goal, keeps_order)
                    .map_err(|it| Error::of(ErrorKind::Program, it, &sources))
            })?;
            checked.goal = Some(goal);
        }
        Ok(Program(Arc::new(checked), Arc::new(self)))
    }

    /// The whole program, whatever its goal. Its files are read once, and kept as text.
    pub(crate) fn check(&mut self) -> Result<Checked, Error> {
        let read = |part: &Part| match part {
            Part::Text(source) => Ok(source.clone()),
            Part::File(path) => Source::read(path).map_err(|cause| {
                Error::new(
                    ErrorKind::Program,
                    format!("cannot read the program `{}`: {cause}", path.display()),
                )
            }),
        };
        let files: Vec<Source> = self.parts.iter().map(read).collect::<Result<_, _>>()?;
        self.parts = files.iter().cloned().map(Part::Text).collect();
        with_room(|_| {
            let refused = |it: Refusal| Error::of(ErrorKind::Program, it.diagnostics, &it.sources);
            compile_in(
                self.zone.clone(),
                files,
                &self.constants,
                self.hosts.clone(),
                self.goal.as_deref(),
            )
            .map_err(refused)
        })
    }
}
