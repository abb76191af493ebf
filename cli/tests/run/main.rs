//! `fenceline run`, as a user meets it.

use std::process::Command;

use fenceline_lab::{Lab, Report};

const EVERY_USE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frames/every-use.toml");

fn run(file: &str, flags: &[&str]) -> Report {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fenceline"));
    let report = Lab::new().try_run(command.args(["run", file]).args(flags));
    assert!(report.validation_errors().is_empty(), "{:?}", report.validation_errors());
    assert!(report.leaks().is_empty(), "{:?}", report.leaks());
    report
}

fn run_text(text: &str, flags: &[&str]) -> Report {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("frame.toml");
    std::fs::write(&path, text).unwrap();
    run(path.to_str().unwrap(), flags)
}

/// Each line's name and checksum.
fn checksums(report: &Report) -> Vec<(String, u64)> {
    assert_eq!(report.code(), Some(0), "{}", report.stderr());
    let parse = |line: &str| {
        let (name, checksum) = line.rsplit_once(' ').unwrap();
        (name.to_owned(), u64::from_str_radix(checksum, 16).unwrap())
    };
    report.stdout().lines().map(parse).collect()
}

#[test]
fn prints_the_same_line_for_each_result_with_and_without_the_plan() {
    // More frames than one round has, so that state crosses from one to the next.
    let planned = run(EVERY_USE, &["--frames", "11", "--fences", "events"]);
    let serial = run(EVERY_USE, &["--frames", "11", "--serial"]);
    assert_eq!(checksums(&planned), checksums(&serial));
    let names: Vec<String> = checksums(&planned).into_iter().map(|(name, _)| name).collect();
    let results = "blocks,ids,kept samples,stencil,mask,window,thumbnail,mesh,counters,statistics";
    assert_eq!(names.join(","), results);

    for family in ["batches.1", "batches.2"] {
        assert!(planned.census().get(family) >= 11);
        assert_eq!(serial.census().get(family), 0);
    }
    assert!(planned.census().get("vkCmdSetEvent2") > 0);
}

fn two_chains(source: &str) -> String {
    format!(
        r#"
        buffer = [
            {{ name = "a", size = 64, life = "imported" }},
            {{ name = "b", size = 64, life = "imported" }},
            {{ name = "between", size = 64 }},
            {{ name = "first", size = 64, life = "imported" }},
            {{ name = "second\nline", size = 64, life = "readback" }},
        ]
        [[pass]]
        name = "head"
        kind = "compute"
        uses = [{{ resource = "{source}", as = "uniform" }}, {{ resource = "between", as = "storage_write" }}]
        [[pass]]
        name = "tail"
        kind = "transfer"
        uses = [{{ resource = "between", as = "copy_src" }}, {{ resource = "first", as = "copy_dst" }}]
        [[pass]]
        name = "apart"
        kind = "compute"
        uses = [{{ resource = "a", as = "uniform" }}, {{ resource = "second\nline", as = "storage_write" }}]
        [[pass]]
        name = "culled"
        kind = "compute"
        uses = [{{ resource = "b", as = "uniform" }}, {{ resource = "between", as = "storage_write" }}]
        "#
    )
}

#[test]
fn a_checksum_follows_its_own_inputs_and_the_number_of_frames() {
    let base = checksums(&run_text(&two_chains("a"), &[]));
    assert_eq!(base[1].0, r"second\nline");
    let other_input = checksums(&run_text(&two_chains("b"), &[]));
    assert_ne!(base[0], other_input[0]);
    assert_eq!(base[1], other_input[1]);
    let longer = checksums(&run_text(&two_chains("a"), &["--frames", "5"]));
    assert!(base[0] != longer[0] && base[1] != longer[1]);
}

#[test]
fn a_pass_may_use_more_resources_than_a_shader_can_bind() {
    let mut text = String::new();
    let mut uses = String::new();
    for at in 0..70 {
        text += &format!("[[buffer]]\nname = 'b{at}'\nsize = 8\nlife = 'imported'\n");
        let access = ["uniform", "storage_read", "storage_read_write"][at % 3];
        uses += &format!("{{ resource = 'b{at}', as = '{access}' }},");
    }
    text += &format!("[[pass]]\nname = 'all'\nkind = 'compute'\nuses = [{uses}]");
    let planned = checksums(&run_text(&text, &[]));
    assert_eq!(planned.len(), 23);
    assert_eq!(planned, checksums(&run_text(&text, &["--serial"])));
}

#[test]
fn what_the_device_lacks_is_named() {
    let image = |keys: &str| format!("image = [{{ name = 'thing', life = 'imported', {keys} }}]");
    let cases = [
        (
            "acceleration_structure = [{ name = 'thing', size = 64, life = 'imported' }]"
                .to_owned(),
            "trace",
            "ray tracing",
        ),
        (
            "buffer = [{ name = 'thing', size = 1_000_000_000_000, life = 'imported' }]".to_owned(),
            "storage_read",
            "1000000000000 bytes",
        ),
        (image("format = 'BC1_RGB_UNORM_BLOCK', size = [65536, 4]"), "sampled", "65536x4"),
        (image("format = 'R8_UNORM', size = [4, 4], layers = 60000"), "sampled", "60000 layers"),
        (image("format = 'R8_UNORM', size = [4, 4], samples = 64"), "sampled", "64 samples"),
        (image("format = 'R8G8B8A8_SRGB', size = [4, 4]"), "storage_write", "R8G8B8A8_SRGB"),
    ];
    for (resource, access, lacking) in cases {
        let text = format!(
            "{resource}\npass = [{{ name = 'p', kind = 'compute', keep = true, uses = [{{ resource = 'thing', as = '{access}' }}] }}]"
        );
        let report = run_text(&text, &[]);
        assert_eq!((report.code(), report.stdout()), (Some(1), ""), "{text}");
        for words in ["frame.toml", "\"thing\"", "lacks", lacking] {
            assert!(report.stderr().contains(words), "{words}: {}", report.stderr());
        }
    }
}

#[test]
fn resources_that_fit_only_one_by_one_are_refused() {
    let pair = |at| {
        format!(
            "[[buffer]]\nname = 'b{at}'\nsize = 1_000_000_000\n[[pass]]\nname = 'p{at}'\nkind = 'transfer'\nkeep = true\nuses = [{{ resource = 'b{at}', as = 'copy_dst' }}]\n"
        )
    };
    let report = run_text(&(0..2000).map(pair).collect::<String>(), &["--serial"]);
    assert_eq!(report.code(), Some(1));
    assert!(
        report.stderr().contains("lacks memory for 2000000000000 bytes"),
        "{}",
        report.stderr()
    );
}

#[test]
fn faults_and_wrong_usage_have_their_exit_statuses() {
    let unwritten = "buffer = [{ name = 'b', size = 4 }]
        pass = [{ name = 'p', kind = 'compute', keep = true, uses = [{ resource = 'b', as = 'uniform' }] }]";
    for flags in [&[][..], &["--serial"]] {
        let report = run_text(unwritten, flags);
        assert_eq!(report.code(), Some(1));
        assert!(report.stderr().contains("frame.toml:2"), "{}", report.stderr());
    }
    assert_eq!(run(EVERY_USE, &["--frames", "0"]).code(), Some(2));
    assert_eq!(checksums(&run_text("name = 'empty'", &[])), []);
}
