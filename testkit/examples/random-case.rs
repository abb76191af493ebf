//! Prints the random case of a seed as a frame file, and then its plan.

use fenceline_testkit::Case;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let case = Case::new(std::env::args().nth(1).ok_or("usage: random-case SEED")?.parse()?);
    let graph = case.graph();
    println!("{case}\n{}", case.compile(&graph)?.text(&graph));
    Ok(())
}
