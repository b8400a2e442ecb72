"""Makes CuPy hand the device, with each binary, the PTX that NVRTC assembled it from."""

MARK = b"\0the PTX of this binary follows\0"


def install(cupy):
    compiler = cupy.cuda.compiler
    compile_module = compiler._compile_with_cache_cuda
    compile_program = compiler._NVRTCProgram.compile

    def with_lines(source, options, *arguments, **keywords):
        assert "#define KERNEL" in source, "one of CuPy's own kernels was compiled"
        # The option also keeps these entries apart from real ones in CuPy's cache.
        return compile_module(source, (*options, "--generate-line-info"), *arguments, **keywords)

    def with_ptx(program, *arguments):
        binary, names = compile_program(program, *arguments)
        if program.method == "cubin":
            binary += MARK + cupy.cuda.nvrtc.getPTX(program.ptr)
        return binary, names

    compiler._compile_with_cache_cuda = with_lines
    compiler._NVRTCProgram.compile = with_ptx


def split(image):
    cubin, ptx = image.split(MARK)
    return cubin, ptx.decode()
