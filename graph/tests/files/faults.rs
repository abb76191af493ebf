//! Each fault in a file says where it is, what is wrong and what to do.

use fenceline_graph::FileErrorKind::*;
use fenceline_graph::*;

const GOOD: &str = r#"name = "good"
[[image]]
name = "albedo"
format = "R8G8B8A8_UNORM"
size = [64, 64]
[[buffer]]
name = "lights"
size = 256
life = "imported"
[[pass]]
name = "paint"
kind = "compute"
uses = [
  { resource = "lights", as = "uniform" },
  { resource = "albedo", as = "storage_write" },
]
[[pass]]
name = "shade"
kind = "graphics"
keep = true
uses = [
  { resource = "albedo", as = "sampled" },
]
"#;

fn fault_of(name: &str, contents: impl AsRef<[u8]>) -> FileError {
    let compile = |frame: FrameFile| frame.compile(&Target::three_queues(), &Options::new());
    FrameFile::parse(name, contents).and_then(compile).expect_err("a fault")
}

/// The fault of the good file with one edit.
fn edited(old: &str, new: &str) -> FileError {
    assert!(GOOD.contains(old), "{old}");
    fault_of("f.toml", GOOD.replacen(old, new, 1))
}

#[test]
fn faults_of_the_file() {
    #[rustfmt::skip]
    let cases = [
        ("keep", "kepe", UnknownKey, r#"20:1: pass "shade": unknown key "kepe" in a pass; did you mean "keep"?"#),
        ("[[image]]", "[[images]]", UnknownKey, r#"2:3: unknown key "images" in a frame file; did you mean "image"?"#),
        ("kind = \"graphics\"\n", "", MissingKey, r#"17:3: pass "shade": a pass needs the key `kind`; add it"#),
        ("keep = true", "keep = true\nKeep = false", Syntax, r#"21:1: pass "shade": the key `Keep` stands twice in a pass; remove one"#),
        ("keep = true", "keep = \"yes\"", BadValue, r#"20:1: pass "shade": `keep` has the text "yes"; write true or false, without quotation marks"#),
        ("\"albedo\", as = \"sampled", "\"Albdeo\", as = \"sampled", UnknownName, r#"22:5: pass "shade", resource "Albdeo": unknown resource "Albdeo"; did you mean "albedo"?"#),
        ("\"sampled\"", "\"colour\"", BadValue, r#"22:26: pass "shade", resource "albedo": unknown use "colour" in `as`; did you mean "color"?"#),
        ("\"compute\"", "\"gpgpu\"", BadValue, r#"12:1: pass "paint": unknown kind of pass "gpgpu" in `kind`; use one of graphics, compute, transfer, ray_tracing"#),
        ("R8G8B8A8_UNORM", "vk_format_r8g8b8a8_unrom", BadValue, r#"4:1: image "albedo": unknown format "vk_format_r8g8b8a8_unrom"; did you mean "R8G8B8A8_UNORM"?"#),
        ("[64, 64]", "[64]", BadValue, r#"5:1: image "albedo": `size` has a list of 1; write [width, height] or [width, height, depth]"#),
        ("[64, 64]", "[64, 4294967296]", BadValue, r#"5:13: image "albedo": `size` has 4294967296; write a whole number from 0 to 4294967295"#),
        ("256", "-1", BadValue, r#"8:1: buffer "lights": `size` has -1; write a whole number from 0 to 18446744073709551615"#),
        ("256", "2.5", BadValue, r#"8:1: buffer "lights": `size` has 2.5; write a whole number from 0 to 18446744073709551615"#),
        ("256", "100000000000000000000", BadValue, r#"8:1: buffer "lights": `size` has 1e20; write a whole number from 0 to 18446744073709551615"#),
        ("\"uniform\"", "\"uniform\", mips = [0, 1]", UnknownKey, r#"14:42: pass "paint", resource "lights": `mips` has no meaning for a buffer; remove it, or use `bytes`"#),
        ("\"sampled\"", "\"sampled\", mips = 1", BadValue, r#"22:42: pass "shade", resource "albedo": `mips` has 1; write [first, count]"#),
        ("keep = true", "after = [\"pant\"]", UnknownName, r#"20:10: pass "shade": unknown pass "pant"; did you mean "paint"?"#),
        ("keep = true", "wait = \"redy\"\n[[shared_event]]\nname = \"ready\"\n[[pass]]", UnknownName, r#"20:1: pass "shade": unknown shared event "redy"; did you mean "ready"?"#),
        ("name = \"lights\"", "name = \"lights\"\nsize = 4\n[[buffer]]\nname = \"lights\"", AmbiguousName, r#"17:5: pass "paint", resource "lights": more than one resource is named "lights"; rename one, or give each an `id` and refer to that"#),
        ("size = 256", "size = 256\nindex = 2", BadValue, "9:1: `index` has 2; write a number below 2 that no other has, or no `index`"),
        ("name = \"good\"", "future = 1\nversion = 2", Version, "2:1: the file has version 2, and this Fenceline reads up to version 1; update Fenceline"),
    ];
    for (old, new, kind, message) in cases {
        let error = edited(old, new);
        assert_eq!((error.kind(), error.to_string()), (&kind, format!("f.toml:{message}")));
    }
}

#[test]
fn faults_of_the_graph_have_the_line_of_the_use_pass_or_resource() {
    let unwritten = ErrorKind::ReadOfUnwritten { later_writer: None };
    #[rustfmt::skip]
    let cases = [
        ("[64, 64]", "[64, 0]", ErrorKind::BadSize, 2, None, Some("albedo")),
        ("256", "18446744073709551615", ErrorKind::BadSize, 6, None, Some("lights")),
        ("\"sampled\"", "\"sampled\", mips = [1, 1]", ErrorKind::BadRange, 22, Some("shade"), Some("albedo")),
        ("\"uniform\"", "\"color\"", ErrorKind::BadUse, 14, Some("paint"), Some("lights")),
        ("keep = true", "queue = \"compute\"", ErrorKind::BadQueue, 17, Some("shade"), None),
        ("keep = true", "cost = nan", ErrorKind::BadCost, 17, Some("shade"), None),
        ("life = \"imported\"", "", unwritten, 14, Some("paint"), Some("lights")),
    ];
    for (old, new, kind, line, pass, resource) in cases {
        let error = edited(old, new);
        assert!(matches!(error.kind(), Graph(inner) if *inner.kind() == kind), "{error:?}");
        assert_eq!(
            (error.line(), error.pass(), error.resource()),
            (Some(line), pass, resource),
            "{error}"
        );
        let message = error.to_string();
        assert!(message.starts_with(&format!("f.toml:{line}:")), "{message}");
        assert!(pass.into_iter().chain(resource).all(|name| message.contains(name)), "{message}");
    }
    let cycle = edited("kind = \"compute\"", "kind = \"compute\"\nafter = \"shade\"");
    assert!(
        matches!(cycle.kind(), Graph(inner) if matches!(inner.kind(), ErrorKind::Cycle { .. }))
    );
    assert!(
        cycle.line().is_some()
            && ["paint", "shade"].iter().all(|name| cycle.to_string().contains(name))
    );
}

#[test]
fn faults_in_json_have_their_line() {
    let json = FrameFile::parse("f.toml", GOOD).unwrap().graph().to_json().unwrap();
    for (old, new) in
        [("\"keep\"", "\"kepe\""), ("\"sampled\"", "\"index\""), ("256", "0"), ("256", "256 256")]
    {
        let line = json.lines().position(|line| line.contains(old)).unwrap() + 1;
        assert_eq!(fault_of("f.json", json.replace(old, new)).line(), Some(line), "{new}");
    }
}

#[test]
fn text_that_cannot_be_parsed_names_the_cause() {
    let keys = |pattern: fn(usize) -> String| (0..100).map(pattern).collect::<String>();
    let cases: [(&str, Vec<u8>, FileErrorKind, usize, &str); 20] = [
        ("f.toml", "\u{feff} \n".into(), Syntax, 1, "the file is empty"),
        ("f.toml", b"\nname = \"caf\xe9\"".into(), Encoding, 2, "save the file as UTF-8"),
        ("f.toml", b"\xff\xfea\0\n\0\x00\xd8".into(), Encoding, 2, "not valid UTF-16"),
        ("f.toml", "\nname = \u{201c}a\u{201d}".into(), Syntax, 2, "curly quotation mark"),
        ("f.toml", "name\u{a0}= 'a'".into(), Syntax, 1, "no-break or wide space (U+00A0)"),
        ("f.toml", "name = 'a'\norder = any".into(), Syntax, 2, "must be quoted"),
        ("f.toml", "name = 'a'\n[name.b]".into(), Syntax, 2, "already has a value"),
        ("f.toml", "[pass]\n[pass]".into(), Syntax, 2, "double brackets"),
        ("f.toml", format!("a = {}", "[".repeat(100_000)).into(), Syntax, 1, "nested too deeply"),
        ("f.toml", format!("{}a = 1", "a.".repeat(100_000)).into(), Syntax, 1, "too many parts"),
        ("f.toml", keys(|index| format!("k{index} = 1\n")).into(), Syntax, 65, "too many keys"),
        (
            "f.json",
            format!("{{{}", keys(|index| format!("\"k{index}\": 1,"))).into(),
            Syntax,
            1,
            "too many keys",
        ),
        ("f.json", "[".repeat(100_000).into(), Syntax, 1, "recursion limit"),
        ("f", "{\n// note\n}".into(), Syntax, 2, "JSON has no comments"),
        ("f", "{\n\"name\": \"a".into(), Syntax, 2, "saved in full"),
        ("f", "{\n\"name\": \"a\",\n}".into(), Syntax, 3, "remove the comma"),
        ("f", "{\"name\": NaN}".into(), Syntax, 1, "JSON has no NaN"),
        ("f", "\n```toml\nname = 'a'\n```".into(), Syntax, 2, "Markdown code fence"),
        ("f", "buffer = { name = 'a', size = '4' }".into(), BadValue, 1, "without quotation marks"),
        ("F.JSON", "[1]".into(), BadValue, 1, "write a table that describes a frame file"),
    ];
    for (name, contents, kind, line, cause) in cases {
        let error = fault_of(name, contents);
        assert_eq!((error.kind(), error.line()), (&kind, Some(line)), "{error}");
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn no_cut_or_lost_character_panics_or_passes_for_toml_when_it_is_not() {
    for at in 0..GOOD.len() {
        for text in [GOOD[..at].to_owned(), format!("{}{}", &GOOD[..at], &GOOD[at + 1..])] {
            let is_toml = text.parse::<toml::Table>().is_ok();
            match FrameFile::parse("f.toml", &text) {
                Ok(_) => assert!(is_toml, "{text}"),
                Err(error) => {
                    assert!(!is_toml || *error.kind() != Syntax || text.is_empty(), "{error}")
                }
            }
        }
    }
}

#[test]
fn what_is_past_a_limit_is_refused() {
    for (list, limit) in [("pass", limits::PASSES), ("buffer", limits::RESOURCES)] {
        let error = fault_of("f.json", format!("{{\"{list}\": [{}{{}}]}}", "{},".repeat(limit)));
        assert_eq!(*error.kind(), TooLarge);
        assert!(error.to_string().contains(&limit.to_string()), "{error}");
    }
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/too-large.toml");
    std::fs::File::create(path).unwrap().set_len(limits::FILE_BYTES + 1).unwrap();
    let error = FrameFile::load(path).unwrap_err();
    std::fs::remove_file(path).unwrap();
    assert_eq!((error.kind(), error.file()), (&TooLarge, path));
    assert_eq!(*FrameFile::load(path).unwrap_err().kind(), Io(std::io::ErrorKind::NotFound));
}
