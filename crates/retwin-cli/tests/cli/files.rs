use crate::{Desk, OBSERVE};

/// The ways in which editors save a text.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\u{a0}").into(),
        text.bytes().map(|byte| if byte == b' ' { 0xa0 } else { byte }).collect(),
        text.trim_end().into(),
    ]
}

#[test]
fn files_mean_the_same_however_they_are_saved() {
    let desk = Desk::new();
    desk.json(&format!("twin greenhouse.rebeca {OBSERVE} -o twin.aut"), 0);
    let lines =
        [format!("twin greenhouse.rebeca {OBSERVE}"), "monitor twin.aut greenhouse-stuck.csv".to_owned()];
    let results = || lines.each_ref().map(|line| desk.run(line).out);
    let expected = results();
    assert!(expected[0].starts_with("des") && expected[1].starts_with("violation at line 9"));
    for name in ["greenhouse.rebeca", "greenhouse.observe", "greenhouse-stuck.csv", "twin.aut"] {
        for (i, bytes) in savings(&desk.read(name)).into_iter().enumerate() {
            desk.write(name, bytes);
            assert_eq!(results(), expected, "{name}, variant {i}");
        }
    }
}

#[test]
fn what_is_no_usable_twin_is_not_overwritten() {
    let desk = Desk::new();
    let line = format!("twin greenhouse.rebeca {OBSERVE} -o twin.json");
    desk.json(&line, 0);
    let good = desk.read("twin.json");
    for (content, cause) in [
        (&good[..200], "damaged"),
        (&good.replace("\"version\": 1", "\"version\": 7"), "version 7"),
        ("{}", "not a stored twin"),
    ] {
        desk.write("twin.json", content);
        let run = desk.run(&line);
        assert!(run.status == 2 && run.err.contains(cause), "{}", run.err);
        assert_eq!(desk.read("twin.json"), content);
    }
}

/// A limit on the size of files stands in for a full disk. With its signal left on, it stands in for a kill.
#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_old_file_whole() {
    let desk = Desk::new();
    desk.json(&format!("twin greenhouse.rebeca {OBSERVE} -o twin.json"), 0);
    let before = desk.read("twin.json");
    for (prelude, status) in [("trap '' XFSZ;", 2), ("", -1)] {
        let mut shell = std::process::Command::new("sh");
        let script = format!(
            "{prelude} ulimit -c 0; ulimit -f 1; exec \"$0\" twin greenhouse-eager.rebeca -o twin.json"
        );
        let run = crate::finish(
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_retwin")]).current_dir(desk.path("")),
        );
        assert_eq!((run.status, desk.read("twin.json")), (status, before.clone()), "{}", run.err);
    }
}

#[test]
fn a_file_is_recognised_by_its_content() {
    let desk = Desk::new();
    desk.json(&format!("twin greenhouse.rebeca {OBSERVE} -o twin.aut"), 0);
    desk.write("twin.rebeca", desk.read("twin.aut"));
    desk.write("model.aut", desk.read("greenhouse.rebeca"));
    let run = desk.run("check twin.rebeca model.aut --relation trace");
    assert_eq!((run.status, run.err.as_str()), (0, "note: observing valve.close, valve.open\n"));
}

#[cfg(unix)]
#[test]
fn a_dangling_link_is_written_through() {
    let desk = Desk::new();
    std::os::unix::fs::symlink("real.aut", desk.path("link.aut")).unwrap();
    desk.json(&format!("twin greenhouse.rebeca {OBSERVE} -o link.aut"), 0);
    assert!(desk.read("real.aut").starts_with("des") && desk.path("link.aut").is_symlink());
}

#[test]
fn the_time_limit_holds_while_waiting_for_input() {
    let desk = Desk::new();
    desk.json(&format!("twin greenhouse.rebeca {OBSERVE} -o twin.json"), 0);
    for line in ["explore - --timeout 10ms", "monitor twin.json --timeout 50ms"] {
        let (reader, _writer) = std::io::pipe().unwrap();
        let run = crate::finish(desk.command(line).stdin(reader));
        assert!(run.status == 3 && run.err.contains("time limit"), "{}", run.err);
    }
}

#[cfg(unix)]
#[test]
fn a_control_character_in_a_name_does_not_reach_the_terminal() {
    let desk = Desk::new();
    let failing = "reactiveclass A(2) { A() { int unused; self.m(); } msgsrv m() { assertion(false); } } main { A a():(); }";
    desk.write("e\x1b[31m.rebeca", desk.read("greenhouse-eager.rebeca"));
    desk.write("f\x1b[31m.rebeca", failing);
    desk.write("b\x1b[31m.rebeca", "main {");
    desk.write("o\x1b[31m.txt", "valve.open");
    for line in [
        "check greenhouse.rebeca 'e@.rebeca' --observe valve.open -v",
        "check 'e@.rebeca' greenhouse.rebeca --observe valve.open -v",
        "impact greenhouse.rebeca 'e@.rebeca' --observe-file 'o@.txt'",
        "explore 'f@.rebeca'",
        "twin 'f@.rebeca' --observe m",
        "lint 'f@.rebeca' 'b@.rebeca' 'none@.rebeca'",
        "twin 'e@.rebeca' --observe valve.open -o 't@.json'",
        "check 't@.json' greenhouse.rebeca -v",
        "slice 'e@.rebeca' --observe valve.open -o 's@.dot'",
    ] {
        let run = desk.run(&line.replace('@', "\x1b[31m"));
        assert!(!(run.out + &run.err).contains('\x1b'), "{line}");
    }
}
