//! The values of a log are freed with it. This has a process to itself, since any other run would put that off.

use hindlog::{Model, Options, Program};
use hindlog_data::value::{interned, sweeps};

const ROWS: usize = 10_000;

fn answer(program: &Program, round: usize) -> Model {
    let mut log = program.log();
    (0..ROWS).for_each(|at| log.insert("e", &(at, format!("round {round}, id {at}"))).unwrap());
    log.models(&Options::new()).unwrap().next().unwrap().unwrap()
}

#[test]
fn dropped_logs_are_freed_and_kept_answers_stay_whole() {
    let program =
        Program::compile("#event e(time, id). last(pair(X, 0.5)) :- e(T, X), T >= 9999.").unwrap();
    // A sweep would look at all of a large log, to free next to nothing.
    let mut large = program.log();
    (0..10 * ROWS)
        .for_each(|at| large.insert("e", &(at % ROWS, format!("shared id {}", at / 10))).unwrap());
    drop(large.count(&Options::new()).unwrap());
    assert_eq!(sweeps(), 0);
    drop(large);
    assert_eq!(sweeps(), 1);

    let answers = Vec::from_iter((0..10).map(|round| answer(&program, round)));
    assert!(interned() < 2 * ROWS, "{}", interned());
    // Runs on other threads make and free values of their own meanwhile.
    std::thread::scope(|scope| {
        for round in 10..14 {
            let program = &program;
            scope.spawn(move || drop(answer(program, round)));
        }
        for (round, model) in answers.iter().enumerate() {
            let expected = serde_json::json!([{"term": "pair", "args": [format!("round {round}, id 9999"), 0.5]}]);
            assert_eq!(model.rows::<serde_json::Value>("last").unwrap(), [expected]);
        }
    });
}
