use std::process::Command;

use crate::{Desk, OBSERVE, finish};

const MARKUP: &str = r#"</li><script>document.title = 'pwned'</script><img id=evil src=x>"#;

/// A report on a model with markup in its comments, its strings and its file name.
fn hostile_report(desk: &Desk) -> String {
    let name = if cfg!(windows) { "evil&amp;.rebeca" } else { "<b id=evil>\"&.rebeca" };
    let edit = format!("/* {MARKUP} */ if (moisture /* <i id=evil> */ <= 1)");
    desk.write(name, desk.read("greenhouse.rebeca").replace("if (moisture == 0)", &edit));
    format!("check greenhouse.rebeca '{name}' --observe valve.close --report report.html")
}

#[test]
fn without_graphviz_svg_is_refused_and_the_report_says_so() {
    let desk = Desk::new();
    let run = finish(
        desk.command(&format!("twin greenhouse.rebeca {OBSERVE} -o twin.svg")).env("PATH", desk.path("")),
    );
    assert!(run.status == 2 && run.err.contains("Graphviz") && !desk.path("twin.svg").exists());
    assert_eq!(finish(desk.command(&hostile_report(&desk)).env("PATH", desk.path(""))).status, 1);
    let page = desk.read("report.html");
    assert!(
        page.contains("Graphviz is not installed")
            && page.contains("&lt;script&gt;")
            && !page.contains("<script")
    );
}

#[test]
#[ignore = "needs Graphviz"]
fn graphs_are_drawn() {
    let desk = Desk::new();
    desk.json(&format!("slice greenhouse.rebeca {OBSERVE} -o slice.svg"), 0);
    assert!(
        ["Legend", "intra&#45;rebec", "msgsrv sense(int moisture)"]
            .iter()
            .all(|text| desk.read("slice.svg").contains(text))
    );
    desk.json(&format!("twin greenhouse.rebeca {OBSERVE} -o twin.svg"), 0);
    assert!(desk.read("twin.svg").contains("wait 17"));
    desk.json(&format!("slice greenhouse.rebeca {OBSERVE} --alone -o alone.svg"), 0);
    assert!(
        desk.read("alone.svg").contains("21: if (moisture == 0)")
            && !desk.read("alone.svg").contains("Legend")
    );
}

#[cfg(unix)]
#[test]
#[ignore = "needs Chromium and Graphviz"]
fn in_a_browser_the_report_is_whole_and_markup_stays_text() {
    use std::os::unix::fs::MetadataExt;

    let desk = Desk::new();
    assert_eq!(desk.run(&hostile_report(&desk)).status, 1);
    // Without its content policy, so that the escaping alone is on trial.
    let page = desk.read("report.html");
    assert!(page.contains("default-src 'none'"));
    desk.write("report.html", page.replace("Content-Security-Policy", "x"));
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]);
    browser.args((desk.path("report.html").metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", desk.path("profile").display())).arg("--dump-dom");
    let dom = finish(browser.arg(format!("file://{}", desk.path("report.html").display()))).out;

    assert!(dom.contains("<title>different: greenhouse.rebeca and &lt;b id=evil&gt;"), "{dom}");
    assert!(
        dom.contains("&lt;/li&gt;&lt;script&gt;") && !dom.contains("id=\"evil\"") && !dom.contains("<script")
    );
    assert!(
        dom.contains(r#"<li id="new-21" class="differs">"#)
            && dom.contains(r#"<li id="old-20" class="free">"#)
    );
    assert!(dom.contains(r#"<li class="wait"><span>t = 0</span><code>wait 3</code></li>"#));
    assert_eq!(dom.matches("<svg").count(), 6);
}

/// A desk whose `dot` writes its process id to the file `pid`, and never ends.
#[cfg(unix)]
fn with_endless_graphviz(desk: &Desk, line: &str) -> Command {
    desk.write("script", "#!/bin/sh\necho $$ >pid.tmp; mv pid.tmp pid; exec sleep 600\n");
    // Made by another process, since a file that this one has had open may still count as busy.
    finish(Command::new("install").args(["script", "dot"]).current_dir(desk.path("")));
    let mut command = desk.command(line);
    command.env("PATH", format!("{}:{}", desk.path("").display(), std::env::var("PATH").unwrap()));
    command
}

#[cfg(unix)]
#[test]
fn graphviz_does_not_outlive_an_interrupt_or_the_time_limit() {
    let signal = |name: &str, pid: &str| {
        finish(Command::new("sh").args(["-c", &format!("kill -{name} {pid}")])).status
    };
    let desk = Desk::new();
    let line = format!("twin greenhouse.rebeca {OBSERVE} -o twin.svg");
    let mut child = with_endless_graphviz(&desk, &line).spawn().unwrap();
    while !desk.path("pid").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    signal("INT", &child.id().to_string());
    assert!(!child.wait().unwrap().success() && signal("0", desk.read("pid").trim()) != 0);

    assert_eq!(finish(&mut with_endless_graphviz(&desk, &format!("{line} --timeout 1s"))).status, 3);
    assert!(signal("0", desk.read("pid").trim()) != 0 && !desk.path("twin.svg").exists());
}

#[test]
fn a_graph_too_large_to_read_is_refused() {
    let desk = Desk::new();
    let transitions: String = (0..4000).map(|state| format!("({state},a,{})\n", state + 1)).collect();
    desk.write("long.aut", format!("des (0,4000,4001)\n{transitions}"));
    let run = finish(desk.command("explore long.aut -o long.svg").env("PATH", desk.path("")));
    assert!(run.status == 2 && run.err.contains("too many to draw"), "{}", run.err);
}
