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
    assert_eq!(dom.matches("<svg").count(), 4);
}
