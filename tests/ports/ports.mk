# make test-ports: other GL drivers, processors, systems and compilers, as far as x86-64 Debian can run them.

PORT_PACKAGES := $(QUICK_PACKAGES) clang libvulkan1 xz-utils gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user \
	gcc-mingw-w64-x86-64-win32 wine wine64 libgl1 libglx-mesa0 xvfb
PORTS := build/ports
AARCH64_CC := aarch64-linux-gnu-gcc
WINDOWS_CC := x86_64-w64-mingw32-gcc
PORT_BUILDS := release clang plain aarch64 windows

.PHONY: test-ports
test-ports:
	@[ "$$(dpkg --print-architecture)" = amd64 ] || { echo "make test-ports needs Debian on x86-64"; exit 1; }
	$(NEED) $(PORT_PACKAGES)
	@$(MAKE) --no-print-directory $(PORTS)/mesa $(PORTS)/cmocka $(PORTS)/glfw
	@$(MAKE) --no-print-directory -j$(JOBS) $(PORT_BUILDS:%=build/%/run-tests) build/release/raypick
	PYTHONPATH=$(CURDIR)/build/release $(PYTEST) tests/ports

$(PORTS)/mesa $(PORTS)/cmocka:
	sh tests/ports/fetch.sh $(@F) $@

$(PORTS)/glfw: $(VENV)/made
	$(BIN)/pip install --quiet --upgrade --no-deps --platform win_amd64 --only-binary :all: --target $@ glfw

# Debian has no cmocka for Windows, so both cross builds compile its source.
CROSS_FLAGS := -O3 -isystem $(PORTS)/cmocka/include
MINGW_FLAGS := -Wa,-muse-unaligned-vector-move
CMOCKA := -w -DHAVE_SIGNAL_H -DHAVE_INTTYPES_H -DHAVE_MALLOC_H -DHAVE_GCC_THREAD_LOCAL_STORAGE $(PORTS)/cmocka/src/cmocka.c
$(eval $(call variant,aarch64,$(CROSS_FLAGS),$(AARCH64_CC),$(CMOCKA) $(LIBS)))
$(eval $(call variant,windows,$(CROSS_FLAGS) $(MINGW_FLAGS),$(WINDOWS_CC),$(CMOCKA) -static -pthread))
$(eval $(call variant,clang,-O3,clang))
$(eval $(call variant,plain,-O2 -fms-extensions -fdeclspec -include tests/ports/like_msvc.h,clang))
