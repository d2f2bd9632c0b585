from setuptools import find_packages, setup

setup(
    packages=[*find_packages("src"), "iflowcli.weights", "iflowcli.archive.known_answers"],
    package_dir={"": "src", "iflowcli.weights": "weights"},
    package_data={
        "iflowcli": ["py.typed"],
        "iflowcli.archive.known_answers": ["*.ifl"],
        "iflowcli.weights": ["*.safetensors", "README.md"],
    },
    data_files=[("share/man/man1", ["docs/iflow.1"])],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
    cffi_modules=["src/iflowcli/native/build.py:builder"],
)
