//! The binary agrees with a reference evaluator on generated programs, however it is tuned.
//!
//! docs/testing.md describes the properties, and how to choose their seeds.

mod acting;
mod campaign;
mod causality;
mod comparison;
mod families;
mod features;
mod frames;
mod generate;
mod independence;
mod live;
mod proofs;
mod queries;
mod recorded;
mod reference;
mod retiring;
mod shrink;
#[path = "../support/mod.rs"]
mod support;
mod twins;
mod wellfounded;
mod wfsx;

use families::{
    ALIGNMENTS, BRANCHING, ENTITIES, EVERYTHING, EXTREMES, MENDED, OPTIONAL, PARTITIONED, REACTIVE,
    STATEFUL, STATIC, SUMS,
};
use generate::{Keying, Profile};

#[test]
fn proofs_of_static_facts() {
    let profile = Profile { choices: 0.3, ..STATIC };
    proofs::replay("proofs_of_static_facts", &profile, &["stated", "derived", "chosen"]);
}

#[test]
fn proofs_of_timed_facts() {
    let profile = Profile { reports: 0..=1, ..BRANCHING };
    proofs::replay("proofs_of_timed_facts", &profile, &["derived", "chosen", "added", "held"]);
}

#[test]
fn proofs_in_partitions() {
    proofs::replay("proofs_in_partitions", &PARTITIONED, &["derived", "added", "held"]);
}

#[test]
fn proofs_of_sums_and_functions() {
    let profile = Profile { functions: true, datetimes: true, ..SUMS };
    proofs::replay("proofs_of_sums_and_functions", &profile, &["derived", "held"]);
}

#[test]
fn proofs_in_the_first_model() {
    let profile = Profile { keying: Keying::Partition, repairs: 2..=2, ..EXTREMES };
    proofs::first_model("proofs_in_the_first_model", &profile);
}

#[test]
fn watching_plain_rules() {
    live::watch("watching_plain_rules", &Profile { reports: 0..=2, constraints: 0.2, ..STATEFUL });
}

#[test]
fn watching_repairs() {
    live::watch("watching_repairs", &Profile { reports: 0..=1, ..BRANCHING });
}

#[test]
fn watching_entities() {
    live::watch("watching_entities", &Profile { choices: 0.4, events: 5..=8, ..ENTITIES });
}

#[test]
fn watching_repaired_obligations() {
    live::watch("watching_repaired_obligations", &Profile { choices: 0.4, ..MENDED });
}

#[test]
fn faults_touch_and_stay_apart() {
    let profile = Profile { constraints: 1.0, choices: 0.2, ..ENTITIES };
    independence::check("faults_touch_and_stay_apart", &profile);
}

#[test]
fn twins_of_random_programs() {
    let choices = Profile { choices: 0.6, repairs: 0..=0, constraints: 0.6, ..PARTITIONED };
    let undeclared = Profile { keying: Keying::Undeclared, constraints: 0.0, ..choices.clone() };
    let states = Profile { keying: Keying::Partition, ..STATEFUL };
    let priced = Profile { keying: Keying::Partition, ..OPTIONAL };
    let rich = Profile { datetimes: false, ..EVERYTHING };
    twins::compare(
        "twins_of_random_programs",
        &[PARTITIONED, choices, undeclared, states, priced, rich],
        25,
    );
}

#[test]
fn twins_of_states_and_puzzles() {
    let keyed = |profile| Profile { keying: Keying::Partition, ..profile };
    let states = Profile { choices: 0.6, repairs: 0..=1, events: 6..=10, ..families::STATES };
    let extremes = Profile { choices: 0.7, repairs: 0..=1, fluents: 0.4, ..EXTREMES };
    let profiles = [states, extremes, families::PUZZLES, MENDED].map(keyed);
    twins::compare("twins_of_states_and_puzzles", &profiles, 30);
}

#[test]
fn watching_partitions() {
    live::watch("watching_partitions", &PARTITIONED);
}

#[test]
fn watching_catalogues() {
    live::watch("watching_catalogues", &families::CATALOGUES);
}

#[test]
fn watching_obligations() {
    live::watch("watching_obligations", &REACTIVE);
}

#[test]
fn watching_partitioned_obligations() {
    let profile = Profile { keying: Keying::Partition, repairs: 0..=1, ..MENDED };
    live::watch("watching_partitioned_obligations", &profile);
}

#[test]
fn watching_timers() {
    live::watch("watching_timers", &Profile { repairs: 0..=1, choices: 0.2, ..families::TIMERS });
}

#[test]
fn queries_of_timers() {
    queries::ask("queries_of_timers", &Profile { until: 0.0, ..families::TIMERS });
}

#[test]
fn proofs_over_states() {
    proofs::replay("proofs_over_states", &families::STATES, &["derived", "held"]);
}

#[test]
fn watching_states() {
    live::watch("watching_states", &families::STATES);
}

#[test]
fn retiring_rules_and_states() {
    let rules = Profile { timed: 1..=2, reports: 0..=1, constraints: 0.1, ..STATEFUL };
    let on_datetimes =
        Profile { datetimes: true, functions: true, result_bounds: true, ..rules.clone() };
    retiring::watch(
        "retiring_rules_and_states",
        &[rules, on_datetimes, families::STATES, EXTREMES],
    );
}

#[test]
fn retiring_obligations_and_timers() {
    let on_datetimes = Profile { datetimes: true, ..REACTIVE };
    retiring::watch("retiring_obligations_and_timers", &[REACTIVE, families::TIMERS, on_datetimes]);
}

#[test]
fn watching_sums() {
    live::watch("watching_sums", &SUMS);
}

#[test]
fn watching_everything() {
    live::watch("watching_everything", &EVERYTHING);
}

#[test]
fn watching_costs() {
    live::watch("watching_costs", &Profile { maybes: 0.2, cheapest: 0.8, ..OPTIONAL });
}

#[test]
fn watching_alignments() {
    live::watch("watching_alignments", &Profile { events: 1..=3, cheapest: 0.0, ..ALIGNMENTS });
}

#[test]
fn proofs_with_costs() {
    let profile = Profile { keying: Keying::Partition, maybes: 0.3, cheapest: 0.7, ..OPTIONAL };
    proofs::replay("proofs_with_costs", &profile, &["derived", "added"]);
}

#[test]
fn causality_of_loosened_rules() {
    let profile = Profile { result_bounds: true, loose_bounds: true, choices: 0.1, ..STATEFUL };
    causality::check("causality_of_loosened_rules", &profile);
}

#[test]
fn causality_of_extremes() {
    let profile = Profile { loose_bounds: true, fluents: 0.4, choices: 0.3, ..EXTREMES };
    causality::check("causality_of_extremes", &profile);
}

#[test]
fn acting_on_obligations() {
    acting::act(&REACTIVE);
}

#[test]
fn queries_of_static_rules() {
    queries::ask("queries_of_static_rules", &Profile { choices: 0.1, constraints: 0.2, ..STATIC });
}

#[test]
fn queries_of_timed_rules() {
    queries::ask("queries_of_timed_rules", &Profile { reports: 0..=2, ..STATEFUL });
}

#[test]
fn queries_of_repaired_logs() {
    queries::ask("queries_of_repaired_logs", &PARTITIONED);
}

#[test]
fn queries_of_obligations() {
    queries::ask("queries_of_obligations", &Profile { until: 0.0, ..REACTIVE });
}

#[test]
fn proofs_of_numbers() {
    proofs::replay("proofs_of_numbers", &families::NUMBERS, &["derived"]);
}

#[test]
fn watching_numbers() {
    live::watch("watching_numbers", &Profile { choices: 0.3, ..families::NUMBERS });
}

#[test]
fn retiring_numbers() {
    let profile = Profile {
        through_time: 0.0,
        choices: 0.0,
        reports: 0..=0,
        timestamps: 1..=12,
        ..families::NUMBERS
    };
    retiring::watch("retiring_numbers", &[profile]);
}

#[test]
fn queries_of_numbers() {
    queries::ask("queries_of_numbers", &Profile { timestamps: 0..=0, ..families::NUMBERS });
}
