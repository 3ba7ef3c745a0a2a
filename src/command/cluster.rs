//! `hindlog run --hosts`: one process's part in a run on several.

use std::sync::Arc;
use std::time::Duration;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_engine::cluster::{Cluster, Term};

use super::arguments::{JobArguments, RunArguments};
use super::console::{Reported, complain, report};
use super::watchdog::Watchdog;
use super::{Status, job, run};

/// A process that has yet to meet its peers.
pub struct Member {
    cluster: Arc<Cluster>,
    patience: Duration,
    repaired: Vec<String>,
}

/// Runs alone unless the arguments name hosts.
pub fn run(arguments: RunArguments) -> Result<Status, Reported> {
    let watchdog = Watchdog::start(&arguments.job.resources);
    let (Some(path), Some(process)) = (&arguments.cluster.hosts, arguments.cluster.process) else {
        return run::run(arguments, &watchdog, None);
    };
    let hosts = std::fs::read_to_string(path).map_err(|cause| {
        let path = path.display();
        complain(Diagnostic::error(format!("cannot read the hosts file `{path}`: {cause}")))
    })?;
    let cluster = Arc::new(Cluster::new(&hosts, process, &watchdog.control).map_err(complain)?);
    let member = Member {
        cluster: Arc::clone(&cluster),
        patience: arguments.cluster.connect_timeout,
        repaired: arguments.repaired.clone(),
    };
    let mut error = None;
    let status = if cluster.leads() {
        run::run(arguments, &watchdog, Some(member))
    } else {
        follow(&arguments, &watchdog, member, &mut error)
    };
    cluster.leave(*status.as_ref().unwrap_or(&Status::BadInput) as u8, error);
    status
}

/// Works for process 0, and ends as it does. Its own first `error` is for process 0 to show.
fn follow(
    arguments: &RunArguments,
    watchdog: &Watchdog,
    member: Member,
    error: &mut Option<String>,
) -> Result<Status, Reported> {
    let program = run::compile(arguments)?;
    let followed = watchdog.supervise({
        let (program, job) = (Arc::clone(&program), arguments.job.clone());
        move |control| {
            let cluster = member.meet(&program, &job)?;
            let (job, _) =
                job::read(&program, &job, job::request(&program, &job), control, Some(cluster))?;
            job.follow().map_err(|error| error.diagnostics)
        }
    });
    match (followed, watchdog.control.cause()) {
        (Some(Ok(0)), _) => Ok(Status::Success),
        (Some(Ok(1)), _) => Ok(Status::NoModel),
        (Some(Err(errors)), None) => {
            *error = errors.first().map(|first| first.message.clone());
            Err(report(&program.sources, &errors))
        }
        (_, cause) => {
            if let Some(cause) = cause {
                run::report_limit(&cause.limit(&program.sources));
            }
            Ok(Status::Limited)
        }
    }
}

impl Member {
    pub fn meet(
        self,
        program: &Program,
        job: &JobArguments,
    ) -> Result<Arc<Cluster>, Vec<Diagnostic>> {
        let (input, terms) = (job::request(program, job), self.terms(job));
        let files = hindlog_files::read::sources(&program.relations, &input);
        self.cluster
            .meet(self.patience, env!("HINDLOG_BUILD"), program, files, terms)
            .map_err(|error| vec![error])?;
        Ok(self.cluster)
    }

    /// The options that bear on what a process computes.
    fn terms(&self, job: &JobArguments) -> Vec<Term> {
        fn given(value: Option<impl std::fmt::Debug>) -> String {
            value.map(|it| format!("{it:?}")).unwrap_or_default()
        }
        let (settings, input) = (job.settings(), &job.input);
        let constants = job.program.constants.iter().map(|(name, it)| format!("{name}={it} "));
        let terms = [
            ("--const", constants.collect()),
            ("--workers", settings.workers.to_string()),
            ("--show", format!("{:?}", settings.show).to_lowercase()),
            ("--models", settings.models.map_or("all".into(), |it| it.to_string())),
            ("--points or --intervals", format!("{:?}", settings.form).to_lowercase()),
            ("--fewest-edits", settings.fewest_edits.to_string()),
            ("--cheapest", settings.cheapest.to_string()),
            ("--strict", job.question.strict.to_string()),
            ("--repaired", self.repaired.join(",")),
            ("--until", given(input.until())),
            ("--encoding", given(input.encoding)),
            ("--timezone", given(input.timezone.as_ref())),
            ("--year", given(input.year)),
            ("--ascending", input.ascending.to_string()),
            ("--timezone-everywhere", input.timezone_everywhere.to_string()),
            ("--null", input.nulls.join(",")),
            ("--no-quotes", input.no_quotes.to_string()),
            ("--raw-text", input.raw_text.to_string()),
            ("--file-order", input.file_order.to_string()),
            ("--skip-bad-rows", (input.skip_bad_rows || input.save_bad_rows.is_some()).to_string()),
            ("--no-formula-escape", input.no_formula_escape.to_string()),
            ("--max-revisions", given(settings.max_revisions)),
            ("--max-rounds", given(settings.max_rounds)),
            ("--without", format!("{:?}", settings.without)),
            ("--merge-after", settings.merge_after.to_string()),
        ];
        terms.into_iter().map(|(name, value)| (name.into(), value)).collect()
    }
}
