//! The paper's graph of small models.

use std::collections::BTreeSet;

use retwin_fixtures::{alone, model};
use retwin_model::AnalysisError;
use retwin_rdg::flow::Flow;
use retwin_rdg::{EdgeKind, Rdg};

const GREENHOUSE: &str = include_str!("../../../docs/examples/greenhouse.rebeca");

#[test]
fn the_graph_has_six_kinds_of_node_and_of_edge() {
    let model = model(GREENHOUSE);
    let rdg = Rdg::new(&model).unwrap();
    assert_eq!(rdg.nodes().map(|node| node.kind()).collect::<BTreeSet<_>>().len(), 6);
    assert_eq!(rdg.edges().map(|edge| edge.kind()).collect::<BTreeSet<_>>().len(), 6);
    let graph = rdg.to_petgraph();
    assert_eq!((graph.node_count(), graph.edge_count()), (rdg.nodes().len(), rdg.edges().len()));
}

#[test]
fn every_live_write_reaches_every_read() {
    let model = model(&alone(
        "statevars { int x; } msgsrv m(boolean p) { self.out(x); x = 0; x = 1; if (p) x = 2; }",
    ));
    let rdg = Rdg::new(&model).unwrap();
    let carried = rdg
        .edges()
        .filter(|edge| edge.kind() == EdgeKind::IntraRebec)
        .map(|edge| rdg.node(edge.source()).text());
    assert_eq!(carried.collect::<Vec<_>>(), ["x = 1;", "x = 2;"]);
}

#[test]
fn new_type_checks_but_is_not_analysed() {
    let model = model(&alone("A() { A other = new A():(); }"));
    assert!(
        matches!(Rdg::new(&model), Err(AnalysisError::Unsupported { location, .. }) if location.column() == 38)
    );
}

#[test]
fn a_graph_that_would_explode_is_refused() {
    let (variables, writes): (String, String) =
        (0..8000).map(|i| (format!("int x{i};"), format!("x{i} = 1;"))).unzip();
    let model = model(&alone(&format!(
        "statevars {{ {variables} }} msgsrv m(boolean p) {{ {} {{ {writes} }} }}",
        "if (p) ".repeat(1500)
    )));
    assert!(matches!(Rdg::new(&model), Err(AnalysisError::TooLarge(_))));
}

#[test]
fn a_send_reaches_every_rebec_that_can_flow_to_it_and_no_other() {
    let model = model(
"reactiveclass N(4) { knownrebecs { N next; } N(boolean starts) { if (starts) next.pass(next); }
           msgsrv pass(N origin) { next.pass(origin) after(1); origin.won() after(?(1, 2)); } msgsrv won() {} }
         main { N a(b):(true); N b(a):(false); N apart(apart):(false); }");
    let flow = Flow::new(&model).unwrap();
    let name = |rebec| flow.program.rebec(rebec).name.as_str();
    let wins = flow.activations.all().iter().filter(|activation| {
        flow.program.class_of(activation.receiver).procedure(activation.server).name.as_str() == "won"
    });
    let pairs: BTreeSet<_> = wins.clone().map(|win| (name(win.sender), name(win.receiver))).collect();
    assert_eq!(Vec::from_iter(pairs), [("a", "a"), ("a", "b"), ("apart", "apart"), ("b", "a"), ("b", "b")]);
    assert!(wins.clone().all(|win| flow.takes_time(win.sender, win.send)));
}

#[test]
fn sums_commute_with_each_other_but_not_with_a_read() {
    let model =
        model(&alone("statevars { int n; } msgsrv add(int k) { n += k; } msgsrv show() { self.out(n); }"));
    let effects = Flow::new(&model).unwrap().classes[0].effects();
    let [add, show, out] = &effects[effects.len() - 3..] else { unreachable!() };
    assert!(add.commutes_with(add) && add.commutes_with(out) && !add.commutes_with(show));
}
