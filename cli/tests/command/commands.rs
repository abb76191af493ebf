//! Output, messages and exit statuses.

use fenceline_graph::{FrameFile, Options, Schedule, Target};

use crate::{command, run, scratch, succeed};

const DEFERRED: &str = include_str!("../../../frames/deferred.toml");
const FORWARD: &str = include_str!("../../../frames/forward.toml");

#[test]
fn two_processes_give_the_same_plan_byte_for_byte() {
    for format in ["text", "json", "dot", "html"] {
        let arguments = ["plan", "deferred.toml", "--auto-async", "--format", format];
        assert!(succeed(&arguments) == succeed(&arguments), "{format}");
    }
}

#[test]
fn each_format_is_the_librarys() {
    let graph = FrameFile::parse("forward.toml", FORWARD).unwrap().into_graph();
    let plan = graph.compile(&Target::three_queues()).unwrap();
    let summary = format!("{}\n", plan.summary(&graph));
    let formats = [
        ("text", plan.text(&graph)),
        ("summary", summary),
        ("JSON", plan.json(&graph)),
        ("dot", plan.dot(&graph)),
        ("html", plan.html(&graph)),
    ];
    for (format, wanted) in formats {
        assert!(succeed(&["plan", "forward.toml", "--format", format]) == wanted, "{format}");
    }
}

#[test]
fn each_flag_reaches_the_compiler() {
    let mut graph = FrameFile::parse("deferred.toml", DEFERRED).unwrap().into_graph();
    // Two large buffers that are alive together only where that saves a stop.
    for name in ["left", "right"] {
        let buffer = graph.buffer(name, 1 << 30);
        graph.compute(name).overwrite(buffer);
        graph.compute(name).read(buffer).keep();
    }
    let file = scratch("flags.toml", &graph.to_toml().unwrap());
    let (three, usual) = (Target::three_queues(), Options::new());
    let cases: [(&[&str], _, _); 8] = [
        (&[], three, usual),
        (&["--queues", "1"], Target::one_queue(), usual),
        (&["--queues", "2"], Target::two_queues(), usual),
        (&["--auto-async"], three, usual.auto_async(true)),
        (&["--no-aliasing"], three, usual.aliasing(false)),
        (&["--schedule", "declared"], three, usual.schedule(Schedule::Declared)),
        (&["--schedule", "least-memory"], three, usual.schedule(Schedule::LeastMemory)),
        (&["--schedule", "serial"], three, usual.schedule(Schedule::Serial)),
    ];
    let mut plans = std::collections::HashSet::new();
    for (flags, target, options) in cases {
        let printed = succeed(&[&["plan", &file], flags].concat());
        assert_eq!(printed, graph.compile_with(&target, &options).unwrap().text(&graph));
        assert!(plans.insert(printed), "this frame does not show what {flags:?} does");
    }
}

#[test]
fn check_passes_the_projects_frames() {
    let frames = ["deferred.toml", "forward.toml", "path-tracer.toml", "post-chain.toml"];
    let wanted = frames.map(|frame| format!("{frame}: ok: verified for 1, 2 and 3 queues\n"));
    assert_eq!(succeed(&[&["check"], &frames[..]].concat()), wanted.concat());
}

#[test]
fn check_goes_on_after_a_faulty_file() {
    let (out, error) = run(&["check", "absent.toml", "forward.toml"], 1);
    assert!(out.starts_with("forward.toml: ok"), "{out}");
    assert!(
        error.starts_with("error: absent.toml: cannot read")
            && error.ends_with("1 of 2 files failed\n"),
        "{error}"
    );
}

#[test]
fn check_verifies_a_saved_plan() {
    let json = succeed(&["plan", "forward.toml", "--format", "json"]);
    let right = scratch("right.json", &json);
    assert_eq!(
        succeed(&["check", "forward.toml", "--plan", &right]),
        format!("forward.toml: ok: verified {right}\n")
    );
    assert!(run(&["check", "deferred.toml", "--plan", &right], 1).1.contains("in the plan and"));

    let wrong = scratch("wrong.json", &json.replace("\"vertex_input\"", "\"fragment\""));
    let (out, error) = run(&["check", "forward.toml", "--plan", &wrong], 1);
    let header = FORWARD.lines().position(|line| line == "name = \"shadows\"").unwrap();
    let finding = error
        .lines()
        .find(|line| line.starts_with(&format!("forward.toml:{header}: ")))
        .expect(&error);
    assert!(
        out.is_empty()
            && ["skinning", "shadows", "skinned"].iter().all(|name| finding.contains(name)),
        "{error}"
    );
}

#[test]
fn a_fault_in_the_file_is_status_1_for_every_command() {
    let file = scratch("faulty.toml", &FORWARD.replacen("as = \"vertex\"", "as = \"color\"", 1));
    let line = FORWARD.lines().position(|line| line.contains("as = \"vertex\"")).unwrap() + 1;
    for arguments in [
        &["plan", &file][..],
        &["check", &file],
        &["explain", &file, "shading"],
        &["diff", "forward.toml", &file],
    ] {
        let (out, error) = run(arguments, 1);
        let start = format!("error: {file}:{line}:3: pass \"shadows\", buffer \"skinned\": ");
        assert!(out.is_empty() && error.starts_with(&start), "{error}");
    }
    assert!(run(&["plan", "."], 1).1.contains("cannot read the file"));
}

#[test]
fn wrong_usage_is_status_2() {
    let usages: [&[&str]; 7] = [
        &[],
        &["plot"],
        &["check"],
        &["explain", "forward.toml"],
        &["plan", "forward.toml", "--queues", "4"],
        &["plan", "forward.toml", "--format", "xml"],
        &["check", "forward.toml", "--plan", "plan.json", "--no-aliasing"],
    ];
    for arguments in usages {
        let (out, error) = run(arguments, 2);
        assert!(out.is_empty() && !error.is_empty());
    }
}

#[test]
fn a_closed_pipe_changes_no_status() {
    for (arguments, status) in
        [(&["plan", "deferred.toml"][..], 0), (&["check", "forward.toml", "absent.toml"], 1)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ended = command(arguments).stdout(writer.try_clone().unwrap()).stderr(writer).status();
        assert_eq!(ended.unwrap().code(), Some(status));
    }
}

#[test]
fn explain_finds_a_pass_by_name_or_number() {
    let by_name = succeed(&["explain", "forward.toml", "shading"]);
    assert!(
        by_name.starts_with("pass shading (graphics)\n") && by_name.contains("shadows -> shading"),
        "{by_name}"
    );
    for other in ["2", "SHADING"] {
        assert_eq!(succeed(&["explain", "forward.toml", other]), by_name);
    }
    assert!(
        run(&["explain", "forward.toml", "shadnig"], 1).1.ends_with("the nearest is \"shading\"\n")
    );
    let repeated = scratch("repeated.toml", &"[[pass]]\nname = 'p'\nkind = 'compute'\n".repeat(5));
    let all = succeed(&["explain", &repeated, "p"]);
    assert!(
        all.contains("\npass p#4 ") && all.contains("5 passes have this name; ask for \"p#5\""),
        "{all}"
    );
    assert!(succeed(&["explain", &repeated, "p#5"]).starts_with("pass p#5 "));
}

#[test]
fn diff_goes_from_the_first_file_to_the_second() {
    let kept =
        scratch("kept.toml", &FORWARD.replace("\"debug lines\"", "\"debug lines\"\nkeep = true"));
    let text = succeed(&["diff", "forward.toml", &kept, "--queues", "1"]);
    assert!(text.contains("(was culled)") && text.contains("+ wireframe: 7.9 MiB"), "{text}");
}
