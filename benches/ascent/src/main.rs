//! `ascent-peer WORKLOAD serial|parallel` reads the CSV files in the current folder, and prints the
//! answer as JSON. The rules are those of each workload's `program.dl`.

use std::error::Error;

use ascent::{Dual, ascent_run, ascent_run_par};

fn pairs<C: FromIterator<(u32, u32)>>(name: &str) -> Result<C, Box<dyn Error>> {
    let pair = |line: &str| {
        let (a, b) = line.split_once(',').ok_or("a row has two cells")?;
        Ok((a.parse()?, b.parse()?))
    };
    std::fs::read_to_string(format!("{name}.csv"))?.lines().skip(1).map(pair).collect()
}

fn triples<C: FromIterator<(u32, u32, u32)>>(name: &str) -> Result<C, Box<dyn Error>> {
    let triple = |line: &str| {
        let (a, rest) = line.split_once(',').ok_or("a row has three cells")?;
        let (b, c) = rest.split_once(',').ok_or("a row has three cells")?;
        Ok((a.parse()?, b.parse()?, c.parse()?))
    };
    std::fs::read_to_string(format!("{name}.csv"))?.lines().skip(1).map(triple).collect()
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
        format!("\"pairs\": [[{}]]", result.same.len())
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
        format!("\"pairs\": [[{}]]", result.points.len())
    }};
}

macro_rules! shortest {
    ($run:ident) => {{
        let edges = triples("edge")?;
        let result = $run! {
            relation edge(u32, u32, u32) = edges;
            lattice distance(u32, Dual<u32>);

            distance(0, Dual(0));
            distance(y, Dual(d + w)) <-- distance(x, ?Dual(d)), edge(x, y, w);
        };
        result.distance
    }};
}

fn reached(distances: impl Iterator<Item = u32>) -> String {
    let (count, total) = distances.fold((0, 0), |(n, sum), it| (n + 1, sum + u64::from(it)));
    format!("\"reached\": [[{count}, {total}]]")
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let answer = match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["same-generation", "serial"] => same_generation!(ascent_run),
        ["same-generation", "parallel"] => same_generation!(ascent_run_par),
        ["points-to", "serial"] => points_to!(ascent_run),
        ["points-to", "parallel"] => points_to!(ascent_run_par),
        ["shortest", "serial"] => reached(shortest!(ascent_run).iter().map(|row| row.1.0)),
        ["shortest", "parallel"] => {
            let rows = shortest!(ascent_run_par);
            reached(rows.iter().map(|row| row.read().expect("no writer is left").1.0))
        }
        _ => return Err("usage: ascent-peer WORKLOAD serial|parallel".into()),
    };
    println!("{{{answer}}}");
    Ok(())
}
