//! Tells the user how far a result over R can be trusted.

use super::Listener;
use crate::algorithms::Accuracy;
use crate::error::{Message, Setting, message};

/// The figures that are known, by name, as decimal logarithms.
pub(crate) fn accuracy_figures(accuracy: Accuracy) -> impl Iterator<Item = (&'static str, f64)> {
    let figures =
        [("residual", accuracy.residual), ("condition", accuracy.condition), ("tolerance", accuracy.tolerance)];
    figures.into_iter().filter_map(|(name, figure)| Some((name, figure?)))
}

pub(super) fn tell(accuracy: Accuracy, listener: &Listener) {
    let figures: Vec<String> =
        accuracy_figures(accuracy).map(|(name, figure)| format!("{name} {}", power_of_ten(figure))).collect();
    if !figures.is_empty() {
        (listener.remark)(figures.join(", ").into());
    }
    warn(accuracy, listener);
}

/// Says so if the result cannot be trusted.
pub(super) fn warn(accuracy: Accuracy, listener: &Listener) {
    let Some(condition) = accuracy.condition else { return };
    let number = power_of_ten(condition);
    if accuracy.is_of_eigenvectors && condition > -0.4 * accuracy.epsilon {
        (listener.warn)(Message::warning(format!(
            "V is nearly singular, with the condition number {number}; the matrix may have no basis of eigenvectors"
        )));
    } else if condition > -1.0 - accuracy.epsilon {
        (listener.warn)(Message::warning(message!(
            "the condition number {number} leaves no correct digit; give more {}, or {}",
            Setting::Digits,
            Setting::Field.to("Q")
        )));
    }
}

fn power_of_ten(exponent: f64) -> String {
    // The nudge keeps 9.99 from being shown as 10.0.
    let whole = (exponent + 0.002).floor();
    match exponent {
        f64::NEG_INFINITY => "0".into(),
        _ if !exponent.is_finite() => "infinity".into(),
        _ => format!("{:.1}e{whole}", 10_f64.powf(exponent - whole)),
    }
}
