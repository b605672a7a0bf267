//! What lies over the picture: messages, and the terminal that was clicked.

use eframe::egui::text::LayoutJob;
use eframe::egui::{
    Align2, Area, CollapsingHeader, Color32, FontId, Frame, Id, Label, Rect, RichText, ScrollArea,
    Stroke, TextFormat, Ui,
};

use super::sidebar::fact;
use super::{Excerpt, Facts, Message};

const MARGIN: f32 = 12.0;
const ERROR: Color32 = Color32::from_rgb(255, 110, 110);
const WARNING: Color32 = Color32::from_rgb(240, 190, 80);

/// A fault that many features share would otherwise make each frame slow.
const MAX_MESSAGES: usize = 20;

/// A card in a corner of the picture.
pub(super) fn card(
    ui: &Ui,
    (picture, corner): (Rect, Align2),
    edge: Option<Color32>,
    add: impl FnOnce(&mut Ui),
) {
    let area = Area::new(Id::unique(("card", corner))).pivot(corner).fade_in(false);
    area.fixed_pos(corner.pos_in_rect(&picture.shrink(MARGIN))).show(ui.ctx(), |ui| {
        let stroke = edge.map_or(Stroke::NONE, |color| Stroke::new(2.0, color));
        let frame = Frame::new().fill(ui.visuals().panel_fill).corner_radius(5).inner_margin(8);
        frame.stroke(stroke).show(ui, add);
    });
}

/// Errors are always open, and hide the warnings, which are folded up.
pub(super) fn messages(ui: &Ui, picture: Rect, messages: &[Message]) {
    let is_failure = messages.iter().any(|message| message.is_error);
    let shown: Vec<_> = messages.iter().filter(|message| message.is_error == is_failure).collect();
    if shown.is_empty() {
        return;
    }
    let list = |ui: &mut Ui| {
        ui.set_width((picture.width() - 2.0 * MARGIN - 20.0).max(100.0));
        let height = picture.height() / 3.0;
        ScrollArea::vertical().min_scrolled_height(height).max_height(height).show(ui, |ui| {
            shown.iter().take(MAX_MESSAGES).for_each(|shown| message(ui, shown));
            if shown.len() > MAX_MESSAGES {
                ui.weak(format!("and {} more", shown.len() - MAX_MESSAGES));
            }
        });
    };
    card(ui, (picture, Align2::LEFT_BOTTOM), is_failure.then_some(ERROR), |ui| match is_failure {
        true => list(ui),
        false => {
            let title = RichText::new(format!("Warnings: {}", shown.len())).color(WARNING);
            CollapsingHeader::new(title).id_salt("warnings").show_unindented(ui, list);
        }
    });
}

fn message(ui: &mut Ui, Message { is_error, text, excerpt, hint }: &Message) {
    let color = if *is_error { ERROR } else { WARNING };
    ui.add(Label::new(RichText::new(text).color(color)).wrap());
    if let Some(Excerpt { place, line, marked }) = excerpt {
        let plain = TextFormat::simple(FontId::monospace(13.0), ui.visuals().strong_text_color());
        let underlined = TextFormat { color, underline: Stroke::new(1.5, color), ..plain.clone() };
        let mut job = LayoutJob::default();
        job.append(&line[..marked.start], 0.0, plain.clone());
        job.append(if marked.is_empty() { " " } else { &line[marked.clone()] }, 0.0, underlined);
        job.append(&line[marked.end..], 0.0, plain);
        ui.weak(place);
        ui.add(Label::new(job).wrap());
    }
    if let Some(hint) = hint {
        ui.add(Label::new(format!("Help: {hint}")).wrap());
    }
    ui.add_space(4.0);
}

/// `None` while the answer is being worked out.
pub(super) fn selection(ui: &Ui, picture: Rect, answer: Option<&Result<Facts, Vec<Message>>>) {
    card(ui, (picture, Align2::RIGHT_TOP), None, |ui| {
        ui.set_width(300.0);
        let height = picture.height() / 2.0;
        ScrollArea::vertical().min_scrolled_height(height).max_height(height).show(ui, |ui| {
            match answer {
                None => _ = ui.weak("Looking for the rule…"),
                Some(Ok(facts)) => facts.iter().for_each(|(name, value)| fact(ui, name, value)),
                Some(Err(errors)) => errors.iter().for_each(|error| message(ui, error)),
            }
        });
    });
}
