//! The Burgee Worker.
