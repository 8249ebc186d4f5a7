"""Jobs that ask a question or two and then work on files: saving, opening, rendering, indexing."""

from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from textual.widget import Widget

from library.errors import MixerError
from library.store.library import Library
from mixer.output import check_output
from mixer.text import clock
from mixer.tui.core.set_editor import SetEditor
from mixer.tui.lane import tell
from mixer.tui.screens.dialogs import Choice, Progress, Prompt, Report, typed_path
from mixer.tui.widgets.set_pane import SetPane

if TYPE_CHECKING:
    from library.indexing.indexer import IndexReport

_FAILURES_SHOWN = 3


async def save_set(pane: SetPane) -> bool:
    """Whether it was saved."""
    await _needs_tracks(pane, "save")
    current = pane.editor.path
    prompt = Prompt("Save the set", "Plan file:", str(current or "set.json"), path=True)
    if not (path := await _ask_output(pane, prompt, ".json", own=current)):
        return False
    await pane.edit(lambda editor: editor.save(path, force=True))
    tell(pane, f"Saved {path.absolute()}")
    return True


async def may_leave_set(pane: SetPane, heading: str) -> bool:
    """Whether the set is saved, or the user has agreed to lose it."""
    if not await pane.edit(lambda editor: editor.unsaved):
        return True
    choice = Choice(heading, "The set has changes that are not saved.", "Save", "Discard")
    answer = await pane.app.push_screen_wait(choice)
    return answer == "Discard" or (answer == "Save" and await save_set(pane))


async def open_set(pane: SetPane) -> bool:
    if not await may_leave_set(pane, "Open a plan"):
        return False
    prompt = Prompt("Open a plan", "Plan file:", str(pane.editor.last_rescued() or ""), path=True)
    if typed := await pane.app.push_screen_wait(prompt):
        await pane.edit(lambda editor: editor.open(typed_path(typed)), cursor=0)
    return bool(typed)


async def render_set(pane: SetPane) -> None:
    await _needs_tracks(pane, "render")
    plan, saved = pane.draft.plan, pane.editor.path
    question = "Audio file (.mp3, .flac, .wav, .m4a or .opus):"
    suggestion = str(saved.with_suffix(".mp3") if saved else "mix.mp3")
    prompt = Prompt("Render the set", question, suggestion, path=True)
    if not (path := await _ask_output(pane, prompt, ".mp3")):
        return

    def job(report: Report, cancel: Event) -> None:
        from mixer.rendering.render import render

        def on_progress(done_s: float, total_s: float) -> None:
            report(done_s / total_s, f"{clock(done_s)} of {clock(total_s)}")

        render(plan, path, force=True, on_progress=on_progress, cancel=cancel)

    await Progress(f"Rendering {path.name}").during(pane, job)
    tell(pane, f"Wrote {path.absolute()}")


async def index_folder(widget: Widget, library: Library, question: str) -> bool:
    """Whether the library may have changed."""
    music = "~/Music" if typed_path("~/Music").is_dir() else ""
    typed = await widget.app.push_screen_wait(Prompt("Index a folder", question, music, path=True))
    if not typed:
        return False

    def job(report: Report, cancel: Event) -> "IndexReport":
        from library.indexing.indexer import index

        return index(
            library,
            typed_path(typed),
            on_progress=lambda state: report(state.share, f"{state.done} of {state.total} files"),
            cancel=cancel,
        )

    done = await Progress(f"Indexing {typed}").during(widget, job)
    lines = [f"{'Stopped' if done.cancelled else 'Indexed'}: {len(done.tracks)} tracks."]
    if done.failures:
        lines.append(f"Skipped {len(done.failures)}; `mixer failures` lists them all.")
        lines += [f"{each.path.name}: {each.reason}" for each in done.failures[:_FAILURES_SHOWN]]
    tell(widget, "\n".join(lines), warning=bool(done.failures) or not done.tracks)
    return True


async def _needs_tracks(pane: SetPane, verb: str) -> None:
    def check(editor: SetEditor) -> None:
        if not editor.draft.tracks:
            raise MixerError(f"there is no set to {verb}; press a on a track to add it")

    await pane.edit(check)


async def _ask_output(
    pane: SetPane, prompt: Prompt, suffix: str, own: Path | None = None
) -> Path | None:
    """A path that may be written. Any file but the set's `own` is replaced only when agreed."""
    if not (typed := await pane.app.push_screen_wait(prompt)):
        return None
    path = typed_path(typed)
    path = path if path.suffix or path.is_dir() else path.with_name(path.name + suffix)
    check_output(path, force=True)
    if path.exists() and path != own:
        choice = Choice("Replace the file?", f"{path} already exists.", "Replace")
        return path if await pane.app.push_screen_wait(choice) else None
    return path
