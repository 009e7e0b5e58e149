//! The commands in the manual print what it says.

use crate::{Desk, root};

/// Runs each `$ retwin …` of the `console` blocks, in order, and returns how many there are.
fn follow(page: &str) -> usize {
    let desk = Desk::new();
    let text = std::fs::read_to_string(root().join(page)).unwrap();
    let mut count = 0;
    for block in text.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap()) {
        for (line, expected) in
            block.split("$ retwin ").skip(1).map(|session| session.split_once('\n').unwrap())
        {
            let run = desk.run(line);
            assert_eq!(format!("{}{}", run.err, run.out).trim_end(), expected.trim_end(), "retwin {line}");
            count += 1;
        }
    }
    count
}

#[test]
fn the_tutorial_is_true() {
    assert!(follow("docs/tutorial.md") >= 8);
}

#[test]
fn the_readme_command_runs() {
    let readme = std::fs::read_to_string(root().join("README.md")).unwrap();
    let line = readme.lines().find_map(|line| line.strip_prefix("cargo run -p retwin-cli -- ")).unwrap();
    let run = crate::finish(Desk::new().command(line).current_dir(root()));
    assert!(run.status == 0 && readme.contains(run.out.lines().next().unwrap()), "{}{}", run.out, run.err);
}

#[test]
fn every_flag_is_documented() {
    let desk = Desk::new();
    let page = std::fs::read_to_string(root().join("docs/cli.md")).unwrap();
    for command in
        ["check", "impact", "slice", "explore", "verify", "twin", "monitor", "lint", "run", "messages"]
    {
        let help = desk.run(&format!("{command} --help")).out;
        let flags: Vec<&str> =
            help.split_whitespace().filter(|word| word.starts_with("--") && *word != "--help").collect();
        assert!(!flags.is_empty() && flags.iter().all(|flag| page.contains(flag)), "{command}: {flags:?}");
    }
}

#[test]
#[ignore = "needs git"]
fn the_tutorials_ci_recipe_passes_a_harmless_edit_and_no_other() {
    let tutorial = std::fs::read_to_string(root().join("docs/tutorial.md")).unwrap();
    let recipe = tutorial.split_once("## In your CI").unwrap().1.split("```").nth(1).unwrap();
    let desk = Desk::new();
    desk.commit("greenhouse.rebeca");
    let statuses = |revision: String| {
        desk.write("greenhouse.rebeca", revision);
        Vec::from_iter(
            recipe.lines().filter_map(|line| line.strip_prefix("retwin ")).map(|line| desk.run(line).status),
        )
    };
    let logged = desk.read("greenhouse-logged.rebeca");
    assert_eq!(statuses(logged.clone()), [0, 0]);
    assert_eq!(statuses(desk.read("greenhouse-eager.rebeca")), [1, 0]);
    assert_eq!(statuses(logged.replace("after(3)", "after(30)")), [1, 1]);
}
