//! Reads off the product what was asked for, as far as it is known.

use std::sync::Arc;

use hindlog_compiler::plan::Partitioning;
use hindlog_compiler::source::Span;
use hindlog_data::control::Halted;
use hindlog_data::outcome::{Content, Show};
use hindlog_data::value::Value;
use num_bigint::BigUint;

use super::{Pipeline, Settings};
use crate::answer::{Product, Viewer};

impl Pipeline<'_> {
    pub(super) fn view(
        &self,
        product: Arc<Product>,
        count: &BigUint,
        complete: bool,
    ) -> (Content, Vec<(Span, Value)>) {
        let Settings { show, models, max_listed, .. } = *self.settings;
        // With partitions still open, no whole model is known, and no report across them.
        let whole = complete || product.plan.partitioning == Partitioning::None;
        let (inhabited, with_reports) =
            (product.inhabited, whole && !self.environment.control.is_stopped());
        let mut viewer =
            Viewer { product, environment: &self.environment, max_listed, warnings: Vec::new() };
        let no_models =
            || Content::Models { models: Box::new(std::iter::empty()), more: inhabited };
        let content = match show {
            Show::Count => Content::Count,
            Show::Models if inhabited && whole => {
                viewer.models(models, count).unwrap_or_else(|Halted| no_models())
            }
            Show::Models => no_models(),
            Show::Certain => {
                let certain = (inhabited && complete).then(|| viewer.summary(true, true).ok());
                Content::Certain(certain.flatten().unwrap_or_else(|| viewer.nothing()))
            }
            Show::Possible => {
                let possible = inhabited.then(|| {
                    viewer
                        .summary(false, with_reports)
                        .or_else(|Halted| viewer.summary(false, false))
                        .ok()
                });
                Content::Possible(possible.flatten().unwrap_or_else(|| viewer.nothing()))
            }
            Show::Partitions => {
                let wanted = if complete { models } else { models.or(Some(10)) };
                Content::Partitions(viewer.partitions(wanted, with_reports).unwrap_or_default())
            }
        };
        (content, viewer.warnings)
    }
}
