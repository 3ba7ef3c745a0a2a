//! Runs the probe's kernel on two arrangements, key by key.

use differential_dataflow::AsCollection;
use hindlog_data::window::Window;
use timely::container::NoopBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{CapabilitySet, Operator};

use super::arrange::{Arrangement, Reader, Time, Update};
use super::chunk::{Chunk, Collection, write_chunks};
use crate::operators::group::Group;
use crate::operators::probe::Prober;
use crate::operators::seeker::Seeker;
use crate::operators::writer::Writer;

pub struct Probe {
    pub prober: Prober,
    pub width: usize,
    pub counted: bool,
    /// Whether there can be more than one timestamp.
    pub repeats: bool,
}

/// The most left rows to answer before the operators downstream get a turn.
const TURN: usize = 1 << 15;

/// The updates of one timestamp.
struct Work {
    left: Update,
    right: Update,
    /// How many new left rows are done. Only an insert-only stage stops part way.
    done: usize,
}

pub fn probe<'s, T: Time>(
    left: Arrangement<'s, T>,
    right: Arrangement<'s, T>,
    mut probe: Probe,
) -> Collection<'s, T> {
    let (mut lefts, mut rights) = (Reader::new(left.trace), Reader::new(right.trace));
    let (mut times, mut work) = (CapabilitySet::new(), None);
    let scope = left.stream.scope();
    let stream = left.stream.binary_frontier::<_, NoopBuilder<Chunk>, _, _, _, _>(
        right.stream,
        Pipeline,
        Pipeline,
        "Probe",
        |_, info| {
            let activator = scope.activator_for(info.address);
            move |(left, left_frontier), (right, right_frontier), output| {
                left.for_each(|time, spans| {
                    time.retain_stamp(0).iter().for_each(|time| times.insert(time.clone()));
                    lefts.receive(spans);
                });
                right.for_each(|time, spans| {
                    time.retain_stamp(0).iter().for_each(|time| times.insert(time.clone()));
                    rights.receive(spans);
                });
                let open =
                    |time: &T| left_frontier.less_equal(time) || right_frontier.less_equal(time);
                if !times.is_empty() && !times.iter().any(|time| open(time.time())) {
                    let now = work.get_or_insert_with(|| Work {
                        left: lefts.update(),
                        right: rights.update(),
                        done: 0,
                    });
                    let mut session = output.session_with_builder(&times);
                    let send = |mut chunk| session.give_container(&mut chunk);
                    let width = probe.width + usize::from(probe.counted);
                    let finished =
                        write_chunks(width, now.rows(), send, |out| probe.update(now, out));
                    drop(session);
                    if finished {
                        (times, work) = (CapabilitySet::new(), None)
                    } else {
                        activator.activate()
                    }
                }
                if times.is_empty() {
                    lefts.release();
                    rights.release();
                }
            }
        },
    );
    stream.as_collection()
}

impl Work {
    /// The number of new left rows.
    fn rows(&self) -> usize {
        self.left.new.iter().map(|run| run.len()).sum()
    }
}

impl Probe {
    /// Gives whether the work is finished.
    fn update(&mut self, work: &mut Work, out: &mut Writer) -> bool {
        let (total, Work { left, right, done }) = (work.rows(), work);
        let (prober, is_whole) = (&mut self.prober, self.counted || left.new.len() > 1);
        let keys = prober.folder.pairing.keys;
        let [mut old_left, mut new_left, mut old_right, mut new_right] =
            [&left.old, &left.new, &right.old, &right.new].map(|runs| Seeker::new(runs));
        let turn = *done..if is_whole { usize::MAX } else { *done + TURN };
        new_left.confine(turn.clone());
        *done = turn.end;
        // Without old left rows or sliders, a change on the right matters to nothing yet.
        let revises = self.counted && (!left.old.is_empty() || prober.has_sliders());
        loop {
            let changed = if revises { new_right.peek(keys) } else { None };
            let Some(key) = new_left.peek(keys).into_iter().chain(changed).min() else { break };
            let (before, changes) = (old_right.seek(key), new_right.seek(key));
            let both = (!before.is_empty()).then(|| before.with(&changes));
            let after = both.as_ref().unwrap_or(&changes);
            prober.open(key);
            if revises && !changes.is_empty() {
                prober.before_change(&old_left.seek(key), &before, &changes, out);
                prober.after_change(after, out);
            }
            new_left
                .seek(key)
                .updates(Window::ALL, |row, diff| prober.left_row((row, diff), after, out));
            prober.close(key, after, self.repeats || new_left.peek(keys).is_none());
        }
        prober.folder.filter.finish();
        *done >= total
    }
}
