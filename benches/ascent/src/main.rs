//! `ascent-peer WORKLOAD serial|parallel` reads the CSV files in the current folder, and prints the
//! answer as JSON. The rules are those of each workload's `program.dl`.

use std::error::Error;

use ascent::{ascent_run, ascent_run_par};

fn pairs<C: FromIterator<(u32, u32)>>(name: &str) -> Result<C, Box<dyn Error>> {
    let pair = |line: &str| {
        let (a, b) = line.split_once(',').ok_or("a row has two cells")?;
        Ok((a.parse()?, b.parse()?))
    };
    std::fs::read_to_string(format!("{name}.csv"))?.lines().skip(1).map(pair).collect()
}

macro_rules! same_generation {
    ($run:ident) => {{
        let edges = pairs("edge")?;
        let result = $run! {
            relation edge(u32, u32) = edges;
            relation same(u32, u32);

            same(x, y) <-- edge(p, x), edge(p, y), if x != y;
            same(x, y) <-- edge(a, x), same(a, b), edge(b, y);
        };
        result.same.len()
    }};
}

macro_rules! points_to {
    ($run:ident) => {{
        let (addresses, copies) = (pairs("address")?, pairs("copy")?);
        let (loads, stores) = (pairs("load")?, pairs("store")?);
        let result = $run! {
            relation address(u32, u32) = addresses;
            relation copy(u32, u32) = copies;
            relation load(u32, u32) = loads;
            relation store(u32, u32) = stores;
            relation points(u32, u32);

            points(p, x) <-- address(p, x);
            points(p, x) <-- copy(p, q), points(q, x);
            points(p, x) <-- load(p, q), points(q, r), points(r, x);
            points(r, x) <-- store(p, q), points(p, r), points(q, x);
        };
        result.points.len()
    }};
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let count = match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["same-generation", "serial"] => same_generation!(ascent_run),
        ["same-generation", "parallel"] => same_generation!(ascent_run_par),
        ["points-to", "serial"] => points_to!(ascent_run),
        ["points-to", "parallel"] => points_to!(ascent_run_par),
        _ => return Err("usage: ascent-peer same-generation|points-to serial|parallel".into()),
    };
    println!("{{\"pairs\": [[{count}]]}}");
    Ok(())
}
