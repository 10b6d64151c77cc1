//! The Radau IIA method with six stages, of order 11.
//!
//! With an even number of stages all eigenvalues come in complex pairs, so there is only one kind of
//! linear system to solve.

use std::array;

/// The number of stages.
pub const STAGES: usize = 6;

type Matrix = [[f64; STAGES]; STAGES];

/// The zeros of P₆(2c − 1) − P₅(2c − 1), where Pₙ is Legendre's polynomial.
#[rustfmt::skip]
pub const NODES: [f64; STAGES] = [
    0.03980985705146874, 0.19801341787360818, 0.43797481024738616, 0.6954642733536361,
    0.9014649142011736, 1.0,
];

/// D, the inverse of the Runge-Kutta matrix. It takes the values at the nodes of a polynomial that
/// vanishes at 0 to its slopes there.
#[rustfmt::skip]
pub const DIFFERENTIATION: Matrix = [
    [12.559703476291508, 4.0758259888762955, -1.2172038084642605, 0.5662318669441425,
     -0.3071042122568408, 0.10908601078800728],
    [-9.802838712568017, 2.525081407963725, 3.1322258626473416, -1.1574099927743808,
     0.5833821924541104, -0.2025476984690534],
    [5.182157838558719, -5.544522909527438, 1.141618166847494, 2.974976253821251,
     -1.1780193270588295, 0.3845423620091726],
    [-4.108239093458807, 3.4915029091138616, -5.069878750993607, 0.7189441918977704,
     3.460041796086267, -0.9264431104031319],
    [4.3857850634009345, -3.4640050474514887, 3.9515424565876116, -6.810539438891445,
     0.5546527569995015, 4.017132806951312],
    [-9.942977421928811, 7.676062157233048, -8.232737128218407, 11.63870727736802,
     -25.63905488445385, 18.5],
];

/// The real and imaginary parts of one eigenvalue of D from each pair.
#[rustfmt::skip]
pub const EIGENVALUES: [[f64; 2]; STAGES / 2] = [
    [7.49063752880963, 1.621502388778394],
    [6.47051493670157, 4.900121147421387],
    [4.0388475344888, 8.345600414872216],
];

/// T, for which each diagonal block of T⁻¹DT multiplies by one of those eigenvalues.
#[rustfmt::skip]
pub const FROM_EIGENBASIS: Matrix = [
    [-0.002985389218706438, 0.005216901633623463, 0.009987651345593098, -5.4014194131517226e-05,
     -0.015641817343125218, -0.028800014045513713],
    [0.003766304136060635, -0.0015400007911400327, -0.0126003292208955, -0.008233135208943174,
     0.02036150103939834, 0.0623379829121952],
    [0.006604094642671579, 0.014709324418949062, -0.018003048279731336, 0.013785318354185533,
     0.014202772948170224, -0.13560951161219464],
    [0.09164124566731781, 0.04635622100372256, 0.006541981144202759, 0.13660959911670098,
     -0.24907268545575384, 0.18578088837393897],
    [0.47116293582475793, 0.07707921396504257, 0.4702908037388776, 0.2462621345964214,
     0.45856460504447827, 0.483214199213076],
    [1.0, 0.0, 1.0, 0.0, 1.0, 0.0],
];

/// T⁻¹.
#[rustfmt::skip]
pub const TO_EIGENBASIS: Matrix = [
    [-19.32808648706077, 12.088104005858852, 6.972295307404832, 4.4889872987481505,
     -2.4805886747904973, 1.6081100195280371],
    [139.16236523521448, 86.86394280102759, 17.686230665953325, -0.6289016427699384,
     2.2934220516153196, -1.0514458803918776],
    [25.448323981205718, -14.82964293726005, -10.659497898831585, -1.949284551034818,
     1.1878223540164679, -0.1788005725939973],
    [-53.077975583070305, -42.660394532195674, 0.9334134915565493, -0.18420060497653487,
     2.6727633520138627, -1.24637740152981],
    [-6.1202374941449476, 2.7415389314011973, 3.687202591426753, -2.5397027477133323,
     1.2927663207740294, -0.4293094469340399],
    [4.738394212125113, 7.929901067339684, -3.2199986080667085, 0.1244599799813399,
     0.3773627899352116, -0.18366032021478565],
];

/// The weights of the values at the nodes in the polynomial through them.
fn lagrange_without_origin(share: f64) -> [f64; STAGES] {
    array::from_fn(|i| {
        let others = (0..STAGES).filter(|&j| j != i);
        let (above, below) = others.fold((1.0, 1.0), |(above, below), j| {
            (above * (share - NODES[j]), below * (NODES[i] - NODES[j]))
        });
        above / below
    })
}

/// The same for the polynomial that also vanishes at 0.
pub fn lagrange(share: f64) -> [f64; STAGES] {
    let weights = lagrange_without_origin(share);
    array::from_fn(|i| weights[i] * share / NODES[i])
}

/// The same for that polynomial's slope, which is the polynomial through its slopes at the nodes.
pub fn lagrange_slope(share: f64) -> [f64; STAGES] {
    let at_nodes = lagrange_without_origin(share);
    array::from_fn(|j| (0..STAGES).map(|i| at_nodes[i] * DIFFERENTIATION[i][j]).sum())
}
