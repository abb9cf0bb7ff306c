//! `paths` and `explain`.

use crate::sandbox::Sandbox;

const ORCHARD: &str =
    "<orchard><tree age='3'><pear/><pear/></tree><tree age='9'><pear/></tree><tree age='1'/></orchard>";

#[test]
fn paths_have_counts_and_fan_outs() {
    let orchard = Sandbox::with(ORCHARD);
    let expected = "count\tmin\tmax\tpath\n\
        1\t1\t1\t/orchard\n\
        3\t3\t3\t/orchard/tree\n\
        3\t1\t1\t/orchard/tree/@age\n\
        3\t0\t2\t/orchard/tree/pear\n";
    orchard.run(&["paths", "doc.xml"]).prints(expected);
    orchard.run(&["index", "doc.xml"]).prints("");
    orchard.run(&["paths", "doc.xpa"]).prints(expected);
}

#[test]
fn explain_runs_the_query_only_to_analyze_it() {
    let orchard = Sandbox::with(ORCHARD);
    let plan = orchard.run(&["explain", "//tree[@age > 2]", "doc.xml"]);
    assert!(plan.stdout.contains("tree") && !plan.stdout.contains("result:"), "{plan:?}");
    let analyzed = orchard.run(&["explain", "--analyze", "--var", "n=2", "//tree[@age > $n]", "doc.xml"]);
    assert!(analyzed.stdout.contains("result: 2 nodes"), "{analyzed:?}");
}

#[test]
fn explain_draws_a_picture_that_is_well_formed() {
    let orchard = Sandbox::with(ORCHARD);
    let xpath = "//tree[@age < 5 and . != '</text>&']/pear";
    orchard.run(&["explain", "--svg", "plane.svg", xpath, "doc.xml"]).says(0, &[]);
    let titled = "contains(/Q{http://www.w3.org/2000/svg}svg, $xpath)";
    orchard.run(&["query", "--var", &format!("xpath={xpath}"), titled, "plane.svg"]).prints("true\n");
    orchard.run(&["explain", "--svg", "doc.xml", xpath, "doc.xml"]).fails(&["would replace"]);
}
