//! Writes small random frames and their plans under `fuzz/corpus`, for the fuzzers to start from.

use std::fs;
use std::path::Path;

use fenceline_testkit::Case;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fuzz/corpus");
    let (frames, plans) = (corpus.join("frame"), corpus.join("plan"));
    fs::create_dir_all(&frames)?;
    fs::create_dir_all(&plans)?;
    for seed in 0..600 {
        let case = Case::new(seed);
        let graph = case.graph();
        if graph.passes().len() <= 6 {
            let (toml, name) = (graph.to_toml()?, seed.to_string());
            let plan = case.compile(&graph)?.json(&graph);
            fs::write(plans.join(&name), format!("{toml}\0{plan}"))?;
            fs::write(frames.join(&name), if seed % 4 == 0 { graph.to_json()? } else { toml })?;
        }
    }
    Ok(())
}
