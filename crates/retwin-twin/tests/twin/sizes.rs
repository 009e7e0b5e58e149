//! These run on a test thread's small stack, without optimisation to speak of.

use retwin_model::Model;
use retwin_rdg::Rdg;
use retwin_twin::{Check, Twin};

use crate::{alone, model, observe};

fn deep(depth: usize) -> Vec<String> {
    let each = |text: &str| text.repeat(depth);
    let statements = [
        format!("x = x{};", each(" ^ x")),
        format!("x = {}x{};", each("("), each(")")),
        format!("x = {}x;", each("- ")),
        format!("{}x;", each("x = ")),
        format!("x = {}0;", each("p ? 1 : ")),
        format!("if (x == 0{}) x = 1;", each(" || p")),
        format!("{} x = 1;", each("if (p) x = 2; else ")),
        format!("{} x = 1;", each("if (!p) ")),
        format!("{} x = 1; {}", each("{"), each("}")),
        format!("{} x = 1;", each("while (p) ")),
        format!("x = {}0{};", each("v["), each("]")),
    ];
    let members = |statement| {
        format!(
            "statevars {{ int x; boolean p; int[1] v; }} A() {{ self.m(); }} msgsrv m() {{ {statement} self.out(x); }}"
        )
    };
    statements.map(|statement| alone(&members(statement))).to_vec()
}

#[test]
fn nesting_within_the_limit_passes_every_stage() {
    let observation = observe("a.out").with_arguments(true);
    for text in deep(1980) {
        let tree = retwin_parser::parse(&text).unwrap();
        assert!(tree.clone() == tree && !tree.to_string().is_empty() && !format!("{tree:?}").is_empty());
        let old = model(&text);
        let new = model(&text.replace("out(x)", "out(x + 1)"));
        assert!(Check::new(&observation).run(&old, &new).unwrap().is_different());
        assert!(Rdg::new(&old).unwrap().edges().len() > 0);
        let twin = Twin::builder(&observation).build(&old).unwrap();
        #[cfg(feature = "serde")]
        assert_eq!(Twin::from_json(twin.to_json()).unwrap().lts(), twin.lts());
    }
}

#[test]
fn nesting_past_the_limit_is_refused() {
    for text in deep(100_000) {
        assert!(Model::parse(&text).unwrap_err().to_string().contains("deeper than the limit of 2000"));
    }
}

#[test]
fn a_thousand_rebecs_and_a_thousand_identical_statements_work() {
    let ring: String = (0..1000).map(|i| format!("N n{i}(n{}):({});", (i + 1) % 1000, i == 0)).collect();
    let class = "reactiveclass N(2) { knownrebecs { N next; } N(boolean first) { if (first) self.pass(); } msgsrv pass() { next.pass() after(1); } }";
    let twin = crate::twin(&format!("{class} main {{ {ring} }}"), &observe("n0.pass"));
    assert_eq!(
        twin.lts().transitions().map(|t| t.label.to_string()).collect::<Vec<_>>(),
        ["n0.pass", "wait 1000"]
    );

    let sends = "self.out(0);".repeat(1000);
    let [old, new] = [format!("{sends} self.out(1) after(1);"), format!("self.out(1) after(1); {sends}")]
        .map(|body| model(&alone(&format!("A() {{ {body} }}"))));
    assert!(Check::new(&observe("a.out")).static_only(true).run(&old, &new).unwrap().is_equivalent());
}
