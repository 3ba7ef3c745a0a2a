//! The families of programs that `run` is held to the reference on. Each is a test.

use crate::campaign;
use crate::campaign::Aim::{
    self, Cost, Edits, Instants, ManyModels, Output, RejectedPartition, SeveralModels,
};
use crate::generate::{Keying, Profile, Schema};

pub const TIMED: Profile = Profile {
    statics: 0..=1,
    timed: 1..=3,
    reports: 0..=0,
    events: 8..=18,
    timestamps: 5..=16,
    rare_faults: false,
    keying: Keying::None,
    rich_values: 0.3,
    through_time: 0.0,
    recursion: 0.0,
    frames: 0.0,
    fluents: 0.0,
    choices: 0.0,
    repairs: 0..=0,
    constraints: 0.0,
    until: 0.0,
    datetimes: false,
    functions: false,
    empty_sums: false,
    result_bounds: false,
    loose_bounds: false,
    costs: 0.0,
    maybes: 0.0,
    payments: 0..=0,
    cheapest: 0.0,
    instants: 0.0,
    twins: false,
    schema: Schema::Random,
};

pub const STATIC: Profile = Profile {
    statics: 2..=5,
    timed: 0..=0,
    events: 0..=0,
    rich_values: 0.6,
    recursion: 0.3,
    ..TIMED
};

pub const STATEFUL: Profile =
    Profile { through_time: 0.5, recursion: 0.12, frames: 0.25, fluents: 0.3, ..TIMED };

pub const BRANCHING: Profile = Profile {
    events: 4..=9,
    timestamps: 4..=12,
    rich_values: 0.15,
    choices: 0.25,
    repairs: 1..=2,
    constraints: 0.2,
    until: 0.05,
    ..STATEFUL
};

pub const LONG: Profile = Profile {
    events: 15..=36,
    timestamps: 20..=50,
    rare_faults: true,
    recursion: 0.05,
    choices: 0.15,
    ..BRANCHING
};

pub const PARTITIONED: Profile =
    Profile { keying: Keying::Partition, events: 7..=15, reports: 0..=1, ..BRANCHING };

pub const REACTIVE: Profile = Profile { schema: Schema::Reactive, until: 0.3, ..TIMED };

pub const MENDED: Profile = Profile { events: 5..=11, repairs: 1..=2, ..REACTIVE };

pub const TIMERS: Profile = Profile { schema: Schema::Timers, events: 5..=11, ..REACTIVE };

pub const EXTREMES: Profile = Profile {
    schema: Schema::Extremes,
    events: 6..=11,
    timestamps: 6..=14,
    constraints: 0.5,
    ..TIMED
};

pub const STATES: Profile = Profile { schema: Schema::States, events: 8..=16, ..TIMED };

pub const ENTITIES: Profile = Profile {
    schema: Schema::Entities,
    events: 6..=10,
    timestamps: 1..=12,
    repairs: 2..=3,
    constraints: 0.75,
    ..TIMED
};

pub const CATALOGUES: Profile = Profile {
    schema: Schema::Catalogues,
    events: 3..=5,
    timestamps: 1..=5,
    constraints: 0.7,
    ..TIMED
};

pub const SUMS: Profile = Profile { empty_sums: true, reports: 0..=1, ..STATEFUL };

pub const EVERYTHING: Profile = Profile {
    datetimes: true,
    functions: true,
    empty_sums: true,
    result_bounds: true,
    rich_values: 0.5,
    until: 0.2,
    ..PARTITIONED
};

pub const PRICED: Profile =
    Profile { costs: 0.6, payments: 0..=2, cheapest: 0.95, reports: 0..=1, ..BRANCHING };

pub const OPTIONAL: Profile = Profile { maybes: 0.5, cheapest: 0.5, events: 3..=7, ..PRICED };

pub const INSTANTS: Profile =
    Profile { instants: 0.8, maybes: 0.15, rich_values: 0.0, cheapest: 0.6, ..OPTIONAL };

pub const ALIGNMENTS: Profile = Profile {
    schema: Schema::Alignments,
    keying: Keying::Partition,
    events: 2..=5,
    costs: 0.3,
    payments: 0..=0,
    cheapest: 1.0,
    choices: 0.2,
    constraints: 0.7,
    ..PRICED
};

pub const PUZZLES: Profile =
    Profile { schema: Schema::Puzzles, events: 2..=3, timestamps: 1..=4, cheapest: 0.3, ..TIMED };

pub const NUMBERS: Profile = Profile {
    schema: Schema::Numbers,
    events: 9..=15,
    timestamps: 1..=5,
    through_time: 1.0,
    choices: 0.6,
    constraints: 0.3,
    reports: 0..=1,
    ..TIMED
};

pub struct Family {
    pub name: &'static str,
    pub profile: Profile,
    pub aims: Vec<(Aim, u64)>,
}

macro_rules! families {
    ($($name:ident: $profile:expr => $aims:expr;)*) => {
        pub fn all() -> Vec<Family> {
            vec![$(Family { name: stringify!($name), profile: $profile, aims: $aims.into() }),*]
        }

        $(#[test]
        fn $name() {
            campaign::run(stringify!($name), &$profile, &$aims);
        })*
    };
}

families! {
    static_rules: STATIC => [(Output, 70)];
    static_choices: Profile { choices: 0.4, constraints: 0.4, ..STATIC }
        => [(Output, 60), (SeveralModels, 50)];
    static_repairs: Profile { statics: 1..=3, choices: 0.15, repairs: 1..=2, ..STATIC }
        => [(Output, 50), (SeveralModels, 35), (Edits, 50)];

    timed_spellings: TIMED => [(Output, 70)];
    timed_recursion: Profile { through_time: 1.0, ..TIMED } => [(Output, 70)];
    timed_frame_rules: Profile { frames: 0.8, fluents: 0.0, ..STATEFUL } => [(Output, 70)];
    timed_fluents: Profile { timed: 2..=4, fluents: 0.55, ..STATEFUL } => [(Output, 70)];
    timed_closures: Profile { timed: 2..=3, recursion: 0.6, frames: 0.4, fluents: 0.4, ..STATEFUL }
        => [(Output, 70)];

    timed_choices: Profile { choices: 0.55, repairs: 0..=0, constraints: 0.5, ..BRANCHING }
        => [(Output, 60), (SeveralModels, 50)];
    timed_repairs: BRANCHING => [(Output, 50), (SeveralModels, 40), (Edits, 50)];
    simultaneous_repairs: Profile { timestamps: 0..=2, events: 5..=10, choices: 0.1, ..BRANCHING }
        => [(Output, 45), (SeveralModels, 35), (Edits, 50)];

    long_choices: Profile { timed: 2..=3, choices: 0.45, repairs: 0..=0, constraints: 0.4, ..LONG }
        => [(Output, 60), (ManyModels, 45)];
    long_repairs: LONG => [(Output, 50), (ManyModels, 35), (Edits, 50)];

    partitioned_rules: Profile { keying: Keying::Partition, events: 14..=28, ..STATEFUL }
        => [(Output, 70)];
    partitioned_repairs: PARTITIONED => [(Output, 50), (SeveralModels, 40), (Edits, 50)];
    partitioned_rejections: Profile { constraints: 1.0, repairs: 0..=1, ..PARTITIONED }
        => [(Output, 40), (RejectedPartition, 30)];
    partitioned_long: Profile { keying: Keying::Partition, ..LONG }
        => [(Output, 50), (ManyModels, 30), (Edits, 50)];
    undeclared_partitions: Profile { keying: Keying::Undeclared, ..PARTITIONED }
        => [(Output, 45), (SeveralModels, 35), (Edits, 50)];
    undeclared_partitions_long: Profile { keying: Keying::Undeclared, ..LONG }
        => [(Output, 45), (ManyModels, 30), (Edits, 50)];

    reports: Profile { timed: 0..=2, reports: 1..=3, ..STATEFUL } => [(Output, 70)];
    reports_on_models: Profile { reports: 1..=2, repairs: 0..=1, choices: 0.35, ..BRANCHING }
        => [(Output, 55), (SeveralModels, 45)];
    reports_on_partitions: Profile { reports: 1..=3, repairs: 0..=1, ..PARTITIONED }
        => [(Output, 55), (SeveralModels, 40)];

    obligations: REACTIVE => [(Output, 50)];
    obligations_repaired: MENDED => [(Output, 30), (SeveralModels, 20), (Edits, 50)];
    obligations_chosen: Profile { choices: 1.0, events: 4..=8, repairs: 0..=1, ..REACTIVE }
        => [(Output, 30), (SeveralModels, 50)];
    obligations_partitioned: Profile { keying: Keying::Partition, repairs: 0..=2, ..MENDED }
        => [(Output, 30), (Edits, 30)];
    obligations_on_datetimes: Profile { datetimes: true, repairs: 0..=2, ..MENDED }
        => [(Output, 30), (Edits, 20)];

    timers: Profile { datetimes: true, ..TIMERS } => [(Output, 60)];
    timers_chosen: Profile { choices: 0.8, events: 4..=8, timestamps: 3..=10, ..TIMERS }
        => [(Output, 50), (SeveralModels, 50)];
    timers_repaired: Profile { keying: Keying::Partition, repairs: 0..=2, choices: 0.2, ..TIMERS }
        => [(Output, 50), (Edits, 40)];

    extremes_stepped: Profile { fluents: 0.9, events: 8..=16, keying: Keying::Partition, ..EXTREMES }
        => [(Output, 60)];
    extremes_chosen: Profile { choices: 1.0, fluents: 0.1, ..EXTREMES }
        => [(Output, 50), (ManyModels, 60)];
    extremes_repaired: Profile { repairs: 1..=2, fluents: 0.1, ..EXTREMES }
        => [(Output, 40), (ManyModels, 60), (Edits, 60)];

    states_in_windows: STATES => [(Output, 40)];
    states_in_partitions: Profile { keying: Keying::Partition, repairs: 0..=1, ..STATES }
        => [(Output, 40)];
    states_on_paths: Profile { choices: 0.6, repairs: 0..=2, events: 6..=10, ..STATES }
        => [(Output, 30), (SeveralModels, 30)];

    catalogues: CATALOGUES => [(SeveralModels, 60), (Edits, 20)];
    entities_repaired: ENTITIES => [(ManyModels, 60), (Edits, 70)];
    entities_chosen: Profile { choices: 1.0, repairs: 1..=3, events: 5..=8, ..ENTITIES }
        => [(ManyModels, 60), (Edits, 60)];
    entities_at_one_time: Profile { timestamps: 1..=3, choices: 0.3, events: 5..=8, ..ENTITIES }
        => [(ManyModels, 50), (Edits, 60)];

    functions_and_sums: Profile { functions: true, rich_values: 0.7, ..SUMS } => [(Output, 70)];
    datetime_rules: Profile { datetimes: true, result_bounds: true, timed: 2..=3, ..SUMS }
        => [(Output, 70)];
    everything: EVERYTHING => [(Output, 45), (SeveralModels, 35), (Edits, 50)];

    cheapest_static: Profile { timed: 0..=0, events: 0..=0, statics: 1..=3, reports: 0..=0, choices: 0.5, maybes: 0.2, ..PRICED }
        => [(Cost, 60), (Edits, 40)];
    cheapest_choices: Profile { choices: 0.7, events: 3..=6, timed: 1..=2, repairs: 0..=0, payments: 1..=3, ..PRICED }
        => [(Cost, 60), (SeveralModels, 30)];
    cheapest_repairs: PRICED => [(Cost, 60), (Edits, 50), (SeveralModels, 20)];
    cheapest_partitions: Profile { keying: Keying::Partition, twins: true, events: 6..=12, datetimes: true, ..PRICED }
        => [(Cost, 60), (Edits, 50), (SeveralModels, 20)];
    cheapest_long: Profile { costs: 0.6, payments: 0..=2, cheapest: 1.0, keying: Keying::Undeclared, ..LONG }
        => [(Cost, 60), (Edits, 50)];
    cheapest_entities: Profile { costs: 0.5, payments: 0..=1, cheapest: 1.0, maybes: 0.1, choices: 0.4, ..ENTITIES }
        => [(Cost, 60), (Edits, 60)];
    cheapest_obligations: Profile { costs: 0.5, payments: 0..=1, cheapest: 0.8, maybes: 0.3, choices: 0.3, ..MENDED }
        => [(Cost, 40), (Edits, 40)];
    optional_repairs: OPTIONAL => [(Output, 45), (Edits, 50), (SeveralModels, 35)];
    optional_partitions: Profile { keying: Keying::Partition, twins: true, ..OPTIONAL }
        => [(Output, 45), (Edits, 50), (SeveralModels, 35)];
    instants: INSTANTS => [(Output, 45), (Instants, 45)];
    // The language does not say how a report compares the instants of two partitions.
    instants_partitioned: Profile { keying: Keying::Partition, twins: true, datetimes: true, reports: 0..=0, ..INSTANTS }
        => [(Output, 45), (Instants, 45)];
    alignments: ALIGNMENTS => [(Cost, 70), (Instants, 60), (SeveralModels, 30)];
    alignments_priced: Profile { keying: Keying::None, datetimes: true, payments: 0..=2, events: 3..=6, ..ALIGNMENTS }
        => [(Cost, 70), (Instants, 60)];
    alignments_listed: Profile { cheapest: 0.0, events: 1..=3, ..ALIGNMENTS }
        => [(Instants, 60), (SeveralModels, 50)];

    puzzles: Profile { timestamps: 0..=0, ..PUZZLES } => [(ManyModels, 55)];
    puzzles_timed: PUZZLES => [(ManyModels, 50)];
    puzzles_partitioned: Profile { keying: Keying::Partition, ..PUZZLES } => [(ManyModels, 50)];
    puzzles_repaired: Profile { repairs: 1..=2, ..PUZZLES } => [(SeveralModels, 50), (Edits, 50)];

    numbers: Profile { timestamps: 0..=0, ..NUMBERS } => [(Output, 70), (SeveralModels, 35)];
    numbers_timed: NUMBERS => [(Output, 60), (SeveralModels, 35)];

    until: Profile { until: 1.0, events: 7..=14, reports: 0..=1, repairs: 0..=1, ..BRANCHING }
        => [(Output, 50), (SeveralModels, 30)];
    until_partitioned: Profile { until: 1.0, repairs: 0..=1, ..PARTITIONED }
        => [(Output, 50), (SeveralModels, 30)];
}
