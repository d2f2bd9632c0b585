from setuptools import find_packages, setup

setup(
    packages=[*find_packages("src"), "iflowcli.weights"],
    package_dir={"": "src", "iflowcli.weights": "weights"},
    package_data={"iflowcli": ["py.typed"], "iflowcli.weights": ["*.safetensors", "README.md"]},
    cffi_modules=["src/iflowcli/native/build.py:builder"],
)
