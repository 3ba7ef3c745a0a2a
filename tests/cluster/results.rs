//! Process 0 writes the same bytes as a single process.

use std::fmt::Write;

use crate::cases;
use crate::processes::{Ended, Site};

fn same(site: &Site, arguments: &str) -> Ended {
    site.compare(arguments).unwrap_or_else(|difference| panic!("{difference}"))
}

#[test]
fn every_case_gives_the_same_bytes() {
    cases::check_all(|case| {
        for (processes, options) in [(2, "-w 2"), (3, "-w 1 --show possible")] {
            let site = Site::new(processes, &case.text);
            site.compare(&format!("p.dl {options} {}", case.options().join(" ")))?;
        }
        Ok(())
    });
}

#[test]
fn costs_instants_and_runaways_give_the_same_bytes() {
    let mut program = String::from(
        "#event e(time, k, n). #partition k. #cost 0.25. e(1, endless, 100).
        fail(-e(T, K, N), +e(T, K, N + 1)) :- e(T, K, N), N >= 100.
        fail(+e(@after(T), K, 0)) cost N :- end(T), e(T, K, N), N > 0, N < 100.
        #cost 0.5 :- e(T, K, 3).",
    );
    (0..40).for_each(|n| write!(program, "e({}, {n}, {}).", n * 100_000, n % 5).unwrap());
    let ended =
        same(&Site::new(2, &program), "p.dl --cheapest --max-revisions 30 --show partitions");
    assert!(
        ended.stdout.contains("at cost 84.25") && ended.stdout.contains("endless"),
        "{}",
        ended.stdout
    );
}

const PARCELS: &str = "
#event scan(time, parcel, place).
#timed route(time, parcel, places).
#timed late(time, parcel).
#timed lost(time, parcel).
#partition parcel.
#output route, late, lost.
route(T, P, {X, warehouse_north}) :- scan(T, P, X), X != loading_dock.
late(T, P) | lost(T, P) :- scan(T, P, somewhere_unknown).
fail(-scan(T, P, X)) :- scan(T, P, X), X = scanned_twice.
fail() :- scan(T, P, nowhere_at_all).
";

/// Several pieces of a file. Three parcels are ambiguous, 30 repaired and 8 rejected.
fn scans() -> String {
    let mut text = String::from("time,parcel,place\n");
    for time in 0..45_000 {
        let place = match time {
            100 | 20_001 | 44_002 => "somewhere_unknown",
            _ if time % 1501 == 7 => "scanned_twice",
            _ if time % 6001 == 11 => "nowhere_at_all",
            _ if time % 50 == 0 => "sorting_centre",
            _ => "loading_dock",
        };
        writeln!(text, "{time},parcel-number-{},{place}", time % 9000).unwrap();
    }
    text
}

#[test]
fn text_sets_choices_and_repairs_cross_between_processes() {
    for processes in [2, 3] {
        let site = Site::new(processes, PARCELS);
        site.write("data/scan.csv", &scans());
        let count = same(&site, "p.dl -F data -w 2 --show count");
        count.fails(1, "3 more partitions were rejected");
        assert_eq!(count.stdout, "27\n");
        for show in ["models", "certain", "possible", "partitions"] {
            let shown = same(&site, &format!("p.dl -F data -w 2 --format json --show {show}"));
            assert!(shown.stdout.contains("scanned_twice"), "{show}");
        }
        let symbolic = same(&site, "p.dl -F data -w 2 --format json --merge-after 0");
        assert!(symbolic.stdout.starts_with("{\"count\": \"27\""), "{}", symbolic.stdout);
    }
}

const TOTALS: &str = "
#event scan(time, parcel, place).
#output total, ratio.
total(X, N) :- scan(_, _, X), N = count{ scan(_, _, X) }.
ratio(T, 10 / (T - 30000)) :- scan(T, _, _), T >= 30000, T < 30002.
";

#[test]
fn aggregates_repeats_and_faults_take_in_every_share() {
    let site = Site::new(3, TOTALS);
    site.write("data/scan.csv", &(scans() + "1,parcel-number-1,loading_dock\n"));
    let ended = same(&site, "p.dl -F data -w 2 --format facts");
    assert!(ended.stdout.contains("total(scanned_twice, 30)."), "{}", ended.stdout);
    assert!(ended.stdout.contains("ratio(30001, 10)."), "{}", ended.stdout);
    ended.fails(0, "1 row equals an earlier one");
    ended.fails(0, "a solution of this rule was dropped");
}

#[test]
fn a_bad_row_keeps_its_line_whoever_parses_it() {
    let site = Site::new(3, TOTALS);
    site.write("data/scan.csv", &scans().replace("\n20000,", "\nnoon,").replace("\n40000,", "\n,"));
    let ended = same(&site, "p.dl -F data");
    ended.fails(2, "scan.csv:20002:");
    ended.fails(2, "scan.csv:40002:");
    same(&site, "p.dl -F data --skip-bad-rows").fails(0, "2 bad rows were skipped");
}

#[test]
fn row_numbers_and_other_formats_are_read_alike() {
    let program = "#event scan(time, parcel, place, row = @row). #table odd(place).
                   #output at. at(R) :- scan(_, _, X, R), odd(X).";
    let site = Site::new(2, program);
    site.write("data/scan.csv", &scans());
    site.write("data/odd.jsonl", "{\"place\": \"somewhere_unknown\"}\n");
    let ended = same(&site, "p.dl -F data --format facts");
    assert!(ended.stdout.contains("at(101).\nat(20002).\nat(44003).\n"), "{ended:?}");
}

#[test]
fn one_process_may_measure_while_the_others_do_not() {
    let site = Site::new(2, TOTALS);
    site.write("data/scan.csv", &scans());
    let all = site.run_each(&["p.dl -F data --stats --profile", "p.dl -F data"]);
    all[0].fails(0, "45,000");
    assert_eq!(all[0].stdout, site.start(None, "p.dl -F data").wait().stdout);
}

#[test]
fn deadlines_pass_by_the_last_time_of_any_share() {
    let rule = "#event scan(time, parcel, place). #output sorted_violated, sorted_pending.
        sorted(T, P): scan(T, P, sorting_centre) => scan(S, P, loading_dock), T < S, S <= T + 500.";
    for more in ["", "#partition parcel. fail(-scan(T, P, X)) :- scan(T, P, X), X = scanned_twice."]
    {
        let site = Site::new(3, &format!("{rule} {more}"));
        site.write("data/scan.csv", &scans());
        let shown = same(&site, "p.dl -F data --format facts").stdout;
        assert!(shown.contains("sorted_violated(44950, 44450,"), "{shown}");
        assert!(shown.contains("sorted_pending(44500,"), "{shown}");
    }
}
