import json

from tests.parts import run_command


def test_the_demo_shows_each_planted_group_beside_its_episode_and_writes_a_page(tmp_path):
    done = run_command("demo", cwd=tmp_path)
    comparison = done.stdout.partition("Planted at")[2]
    assert done.returncode == 0
    assert [f"#{rank}" in comparison for rank in range(1, 6)] == [True] * 5
    assert "missed" in run_command("demo", "-k", "2", cwd=tmp_path).stdout
    assert (tmp_path / "stream-dense-demo.html").stat().st_size


def test_replaying_the_demos_log_gives_the_demos_episodes(tmp_path):
    demo = run_command("demo", "--seed", "3", "--json", "--log", "log.jsonl", cwd=tmp_path)
    replayed = run_command("replay", "log.jsonl", "--json", cwd=tmp_path)
    assert json.loads(replayed.stdout)["episodes"] == json.loads(demo.stdout)["episodes"]
