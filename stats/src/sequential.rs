//! The boundary of a normal-mixture sequential test.

/// How many standard errors an estimate must be from a value to rule that value out, such that the true
/// value is ever ruled out with a chance of at most `alpha`, however often one looks.
///
/// `scale` is the size of effect that the test is tuned for. It affects only how soon an effect shows.
pub fn boundary(variance: f64, scale: f64, alpha: f64) -> f64 {
    let information = scale * scale / variance;
    ((1.0 + 1.0 / information) * (information.ln_1p() - 2.0 * alpha.ln())).sqrt()
}

/// The same for ruling out values on one side only (Waudby-Smith and others, arXiv 2103.06476).
pub fn one_sided_boundary(variance: f64, scale: f64, alpha: f64) -> f64 {
    let information = scale * scale / variance;
    (2.0 * (1.0 + 1.0 / information) * ((1.0 + information).sqrt() / (2.0 * alpha)).ln_1p()).sqrt()
}
