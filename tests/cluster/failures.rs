//! Processes that differ, never come, or go.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::processes::{Ended, Site};

const PROGRAM: &str = "#const k = 1. #table t(x). #output u. u(X + k) :- t(X).";
const ENDLESS: &str = "#output n. n(0). n(X + 1) :- n(X).";

fn site(processes: usize) -> Site {
    let site = Site::new(processes, PROGRAM);
    site.write("a/t.csv", "x\n1\n");
    site.write("b/t.csv", "x\n2\n");
    site.write("q.dl", &PROGRAM.replace('+', "-"));
    site
}

#[test]
fn processes_that_differ_all_refuse_and_say_in_what() {
    for (odd, difference) in [
        ("q.dl -F a -w 1", "differs in the program"),
        ("p.dl -F b -w 1", "differs in the input of `t`"),
        ("p.dl -F a -w 1 -c k=2", "differs in --const"),
        ("p.dl -F a -w 2", "differs in --workers"),
        ("p.dl -F a -w 1 --until 3", "differs in --until"),
    ] {
        for ended in site(3).run_each(&["p.dl -F a -w 1", "p.dl -F a -w 1", odd]) {
            ended.fails(2, difference);
            assert_eq!(ended.stdout, "");
        }
    }
}

/// Other systems refuse to run a binary that was changed.
#[cfg(target_os = "linux")]
#[test]
fn another_build_of_the_same_version_is_refused() {
    let site = site(2);
    let all = [
        site.start_binary(&site.other_build(), Some(0), "p.dl -F a"),
        site.start(Some(1), "p.dl -F a"),
    ];
    all.into_iter().for_each(|process| process.wait().fails(2, "differs in the build"));
}

#[test]
fn a_peer_that_never_comes_is_named() {
    for (process, absent) in [(0, 1), (1, 0)] {
        let site = site(2);
        let ended = site.start(Some(process), "p.dl -F a --connect-timeout 200ms").wait();
        let host = &site.hosts[absent];
        ended.fails(2, &format!("process {absent} ({host}) did not come within 200ms"));
        assert_eq!(ended.stdout, "");
    }
}

#[test]
fn bad_hosts_and_pipes_are_refused() {
    let site = site(2);
    site.start(Some(2), "p.dl -F a").wait().fails(2, "there is no process 2");
    for ended in site.run_each(&["p.dl -i t=-"; 2]) {
        ended.fails(2, "no input can be a pipe");
    }
    site.write("hosts", "127.0.0.1\n");
    site.start(Some(0), "p.dl -F a").wait().fails(2, "line 1 of the hosts file");
}

fn is_marked_incomplete(ended: &Ended) {
    assert!(ended.stdout.to_lowercase().contains("incomplete"), "{ended:?}");
}

/// Timely's threads show that a process is in the dataflow.
#[cfg(target_os = "linux")]
#[test]
fn a_peer_that_is_killed_ends_the_others() {
    for (processes, victim) in [(2, 1), (2, 0), (3, 1)] {
        let site = Site::new(processes, ENDLESS);
        let start = |process| site.start(Some(process), "p.dl -w 1 --max-rounds 1000000000000");
        let mut all: Vec<_> = (0..processes).map(start).collect();
        let mut victim_process = all.remove(victim);
        let threads = format!("/proc/{}/task", victim_process.child.id());
        let name = |it: std::fs::DirEntry| std::fs::read_to_string(it.path().join("comm")).ok();
        let names = || std::fs::read_dir(&threads).unwrap().flatten().filter_map(name);
        while !names().any(|name| name.starts_with("timely:work")) {
            assert_eq!(victim_process.child.try_wait().unwrap(), None);
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        drop(victim_process);
        for (place, ended) in all.into_iter().map(|it| it.wait()).enumerate() {
            ended.fails(3, &format!("process {victim} ({}) was lost", site.hosts[victim]));
            if place == 0 && victim != 0 {
                is_marked_incomplete(&ended);
            }
        }
    }
}

#[test]
fn a_limit_in_one_process_ends_all() {
    let all = Site::new(2, ENDLESS).run_each(&["p.dl --max-rounds 50"; 2]);
    all.iter().for_each(|ended| ended.fails(3, "after 50 rounds"));
    is_marked_incomplete(&all[0]);
}

/// Plays process 0 as far as the greeting, sends `bytes`, and says no more.
fn against_a_mock(bytes: &[u8]) -> Ended {
    let site = site(2);
    let listener = TcpListener::bind(&site.hosts[0]).unwrap();
    let process = site.start(Some(1), "p.dl -F a");
    let mut socket: TcpStream = listener.accept().unwrap().0;
    socket.read_exact(&mut [0; 24]).unwrap();
    socket.write_all([*b"hindlog\n", [0; 8], 2u64.to_le_bytes()].as_flattened()).unwrap();
    socket.write_all(bytes).unwrap();
    process.wait()
}

fn counted(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u64).to_le_bytes(), bytes].concat()
}

#[test]
fn another_version_is_refused() {
    let terms = [1u64.to_le_bytes().into(), counted(b"the version"), counted(b"0.0.0")].concat();
    let ended = against_a_mock(&[vec![1], counted(&terms)].concat());
    ended.fails(2, "differs in the version: 0.0.0 there");
}

#[test]
fn a_peer_that_hangs_or_talks_nonsense_is_lost() {
    against_a_mock(&[vec![1], counted(&[255; 9])].concat()).fails(3, "cannot be understood");
    against_a_mock(&[]).fails(3, "it sent nothing for 10 s");
}
