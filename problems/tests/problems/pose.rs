//! Pose graphs have the residual that their description gives, and their reader refuses bad files.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::fs;

use approx::assert_relative_eq;
use proxlm::Problem;
use proxlm::residual::Residual;
use proxlm_problems::pose::PoseGraph;

use crate::evaluate;

fn read(text: &str) -> Result<PoseGraph, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    PoseGraph::read(&file).map_err(|error| error.reason)
}

#[test]
fn an_edge_is_turned_wrapped_and_weighted() {
    // Vertex 7 faces along y, so it sees vertex 3 at (2, −1). That is (1, −1) from the measurement,
    // or (−1, −1) in the measured frame. U has rows (2, 1, 0), (0, 3, 0) and (0, 0, 4).
    let (quarter, heading) = (FRAC_PI_2, 2.0 * FRAC_PI_2 + 0.25 - TAU);
    let text = format!(
        "# a comment\nEDGE_SE2 7 3 1 0 {quarter} 4 2 0 10 0 16\n\nFIX 7\n\
         VERTEX_SE2 7 1 1 {quarter}\r\nVERTEX_SE2 3 2 3 {heading}"
    );
    let graph = read(&text).unwrap();
    let values = evaluate(&graph.residual(), &graph.start());
    assert_relative_eq!(values[..], [-3.0, -3.0, 1.0], epsilon = 1e-12);
    let anchored = [0.0, 0.0, 0.0, 2.0, -1.0, quarter + 0.25];
    assert_relative_eq!(PoseGraph::anchored(&graph.start())[..], anchored, epsilon = 1e-12);
}

#[test]
fn a_bad_line_is_named() {
    for (line, reason) in [
        ("VERTEX_SE2 1 0 0 0", "line 3: vertex 1 is given twice"),
        ("VERTEX_SE2 2 0 0", "line 3: expected 4 numbers, found 3"),
        ("VERTEX_SE2 2.5 0 0 0", "line 3: expected a vertex's id, found \"2.5\""),
        ("VERTEX_SE2 2 0 nan 0", "line 3: expected a finite number, found \"nan\""),
        ("EDGE_SE2 0 2 0 0 0 1 0 0 1 0 1", "line 3: there is no vertex 2"),
        ("EDGE_SE2 0 1 0 0 0 1 2 0 1 0 1", "line 3: the information matrix is not positive"),
        ("VERTEX_SE3:QUAT 2", "line 3: expected VERTEX_SE2 or EDGE_SE2"),
        ("", "has no EDGE_SE2 line"),
    ] {
        let error = read(&format!("VERTEX_SE2 0 0 0 0\nVERTEX_SE2 1 1 0 0\n{line}")).unwrap_err();
        assert!(error.starts_with(reason), "{error}");
    }
}

#[test]
fn a_generated_graph_leaves_only_noise() {
    assert!(PoseGraph::generate(0, 1).start().is_empty());
    let graph = PoseGraph::generate(64, 1);
    let solution = Problem::new(graph.residual()).solve(&graph.start()).unwrap();
    // ‖F‖² is chi-squared, with a degree of freedom for each row beyond the rank of J.
    let freedom = (graph.residual().rows() - 3 * 63) as f64;
    assert!(freedom > 30.0 && (2.0 * solution.f - freedom).abs() < 4.0 * (2.0 * freedom).sqrt());
}

#[test]
#[ignore = "needs PROXLM_DATA"]
fn the_reference_graphs_have_the_published_sizes() {
    let sizes = [(1728, 2512), (3500, 5453), (1228, 1483), (808, 827)];
    for ((name, _), (poses, edges)) in PoseGraph::MINIMA.into_iter().zip(sizes) {
        let graph = PoseGraph::reference(name).unwrap();
        assert_eq!((graph.start().len(), graph.residual().rows()), (3 * poses, 3 * edges));
    }
}
