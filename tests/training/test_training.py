import json
import os
from pathlib import Path

import click
import numpy as np
import pytest
import torch
from block_planes import photograph, saved_again, steps
from commands import iflow, refusal
from images import astronaut, icon, screenshot
from PIL import Image

import iflowcli
from iflowcli.cli.train import command
from iflowcli.models import registry
from iflowcli.models.base import Runtime
from iflowcli.models.blocks.model import export_blocks
from iflowcli.models.blocks.network import BlocksNetwork
from iflowcli.native import blocks
from iflowcli.training import blocks_task, loop, pass_task
from iflowcli.training.architectures import make_task, take_up
from iflowcli.training.corpus import is_held_out
from iflowcli.training.images import load_images
from iflowcli.training.muon import Muon


@pytest.fixture
def corpus(folder):
    (folder / "images").mkdir()
    for name, pixels in {
        "a.png": astronaut()[:200],
        "b.jpg": astronaut()[300:],
        "c.png": icon(),
        "d.png": screenshot(90, 90),
        "e.png": astronaut()[:1, :3, 0],
    }.items():
        Image.fromarray(pixels).save(folder / "images" / name)
    (folder / "images" / "notes.txt").write_text("not an image")
    return folder / "images"


@pytest.mark.parametrize("arch", ["photo", "graphics", "sensor", "ivpf"])
def test_a_trained_model_codes_images(corpus, photo, arch):
    iflow("train", "images", "--arch", arch, "--steps", "3", "-T1", "-o", "mine.safetensors")
    data = iflowcli.encode(photo, model="mine.safetensors")
    assert b"mine" in iflow("info", "-", data=data).stdout
    assert np.array_equal(iflowcli.decode(data, model="mine.safetensors"), photo)
    assert not list(corpus.parent.glob("*.checkpoint"))
    assert "already exists" in refusal("train", "images", "-o", "mine.safetensors")


def test_a_pass_flow_learns(corpus, monkeypatch):
    monkeypatch.setattr(pass_task, "_BATCH_PIXELS", 512)
    task, history = make_task("flowpp", "mine", corpus, 0, torch.device("cpu")), []
    losses = task.losses

    def recorded(*arguments):
        for loss in losses(*arguments):
            history.append(loss.item())
            yield loss

    task.losses = recorded
    loop.train(task, loop.Run("flowpp", 20, 0, corpus / "mine.checkpoint", False))
    assert history[-1] < history[0] - 0.05
    (corpus / "mine").write_bytes(task.export())
    assert take_up(registry.load(corpus / "mine"))[0] == "flowpp"


def test_training_goes_on_from_a_models_weights(corpus):
    def train(*arguments):
        command.main(["images", "--steps", "1", "-T1", "-qfo", "mine", *arguments], standalone_mode=False)

    train("--from", "photo")
    (arch, before), (same_arch, after) = (take_up(registry.by_name(name)) for name in ("photo", "mine"))
    assert arch == same_arch == "photo"
    assert all(torch.allclose(before[key], after[key], atol=0.02) for key in before)
    assert [take_up(registry.shipped(name))[0] for name in ("flowpp64", "graphics")] == ["flowpp64", "graphics"]
    with pytest.raises(iflowcli.ModelError, match="cannot go on from the model fast"):
        train("--from", "fast")
    with pytest.raises(click.UsageError, match="photo has the architecture photo, not best"):
        train("--from", "photo", "--arch", "best")


def test_training_learns_is_seeded_and_resumes_exactly(corpus, photo, monkeypatch):
    def trained(name, steps=12, seed=0, interrupt=False):
        task = make_task("photo", "model", corpus, seed, torch.device("cpu"))
        task.round_steps, losses = 4, task.losses

        def interrupted(rng, progress, count):
            if progress > 0.5:
                raise KeyboardInterrupt
            return losses(rng, progress, count)

        task.losses = interrupted if interrupt else losses
        loop.train(task, loop.Run("photo", steps, seed, corpus / f"{name}.checkpoint", False))
        (corpus / name).write_bytes(task.export())
        return (corpus / name).read_bytes()

    monkeypatch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        trained("resumed", interrupt=True)
    assert torch.load(corpus / "resumed.checkpoint")["step"] == 8
    assert trained("resumed") == trained("whole") != trained("other", seed=1)
    trained("barely", steps=1), trained("longer", steps=60)
    assert len(iflowcli.encode(photo, model=corpus / "longer")) < len(iflowcli.encode(photo, model=corpus / "barely"))
    with pytest.raises(iflowcli.InputError, match="another run"):
        trained("whole", seed=2)


def test_a_trained_blocks_model_learns_and_codes_jpegs(corpus, monkeypatch):
    monkeypatch.setattr(blocks_task, "_RUNS", 8)
    (corpus / "broken.jpg").write_bytes(b"\xff\xd8\xff\xe0 and no more")
    Image.fromarray(astronaut()[:256]).save("photo.jpg")
    original, sizes = Path("photo.jpg").read_bytes(), []
    for count in (1, 60):
        task = make_task("blocks", "mine", corpus, 0, torch.device("cpu"))
        loop.train(task, loop.Run("blocks", count, 0, corpus / f"{count}.checkpoint", False))
        Path("mine.safetensors").write_bytes(task.export())
        data = iflow("compress", "--model", "mine.safetensors", data=original).stdout
        sizes.append(len(data))
    assert sizes[1] < 0.9 * sizes[0]
    assert "needs the model mine" in refusal("decompress", data=data)
    assert iflow("decompress", "--model", "mine.safetensors", data=data).stdout == original


def test_the_training_form_of_blocks_prices_symbols_as_the_coder_does(tmp_path):
    torch.manual_seed(0)
    planes = [saved_again(plane, steps(2)) for plane in photograph(256, 256, base=5)]
    traces = blocks.trace(planes)
    network = BlocksNetwork((48, 16), traces["inputs"].mean(axis=0))
    with torch.no_grad():
        for own in (*network.own, *network.own_biases):
            own.normal_(0, 0.03)
        network.keep_in_range()
        runs = [traces[traces["place"] == place][None] for place in np.unique(traces["place"])]
        bits = sum(network(run, round_weights=True).sum().item() for run in runs)
    (tmp_path / "model").write_bytes(export_blocks("model", network.to_integers()))
    assert 8 * len(registry.load(tmp_path / "model").encode_blocks(planes, Runtime())) == pytest.approx(bits, rel=0.01)


def test_numbered_files_are_never_all_held_out(folder):
    name = next(name for name in map("scan{}".format, range(99)) if is_held_out(Path(f"{name}-1.png")))
    for file in (f"{name}-1.png", f"{name}-2.png", f"{name}-3.png", "a.png"):
        Image.fromarray(icon()).save(file)
    assert not is_held_out(Path("a.png"))
    assert len(load_images(folder).train) == 4


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_among_the_images_is_passed_over(corpus):
    os.mkfifo(corpus / "pipe.png")
    images = load_images(corpus)
    assert len(images.train + images.validation) == 5


def test_a_folder_without_images_is_refused(folder):
    with pytest.raises(iflowcli.InputError, match="holds no JPEGs"):
        make_task("blocks", "model", folder, 0, torch.device("cpu"))
    assert "holds no images" in refusal("train", ".", "-o", "model")


@pytest.mark.parametrize(("model", "gap"), [("photo", 0.02), ("flowpp32", 0.015)])
def test_eval_reports_the_bound_and_draws_a_heatmap(folder, model, gap):
    Image.fromarray(astronaut()[:128, 128:288]).save("a.png")
    figures = json.loads(iflow("eval", "a.png", "--model", model, "--json", "--heatmap", "bits.png").stdout)
    assert figures["net_bpd"] == pytest.approx(figures["nll_bpd"], abs=gap)
    assert figures["file_bpd"] == 8 * len(iflowcli.encode(Image.open("a.png"), model=model)) / figures["dimensions"]
    assert 0 < figures["aux_bits_per_dim"] < 34.28 and figures["decode_coding_seconds"] > 0
    assert (
        Image.open("bits.png").width == 160 and len(Image.open("bits.png").crop((0, 0, 160, 128)).getcolors(99999)) > 9
    )


def test_shipped_flows_are_small():
    assert all(registry.shipped_path(name).stat().st_size <= 5_000_000 for name in registry.SHIPPED)


@pytest.mark.parametrize("shape", [(48, 16), (16, 48)])
def test_muon_takes_the_steps_of_torchs_own(shape):
    torch.manual_seed(0)
    start = torch.randn(shape)
    ours, theirs = start.clone().requires_grad_(), start.clone().requires_grad_()
    optimisers = [
        Muon([ours], 0.01, 0.1),
        torch.optim.Muon([theirs], 0.01, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
    ]
    for gradient in torch.randn(4, *shape):
        ours.grad, theirs.grad = gradient.clone(), gradient.clone()
        for optimiser in optimisers:
            optimiser.step()
    assert (ours - theirs).norm() < 0.03 * (theirs - start).norm()  # theirs rounds to bfloat16
