using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace TrimHill.Windows;

/// <summary>
/// Hints that fetch memory before it is needed. They change only the speed, and do nothing except on x86. A hint reads nothing, so
/// its index may be out of range, and the collector may move its array.
/// </summary>
internal static unsafe class Cache
{
    private const int Line = 64;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Fetch<T>(ref T first, nint index) where T : unmanaged
    {
        if (Sse.IsSupported)
            Sse.Prefetch0((T*)Unsafe.AsPointer(ref first) + index);
    }

    /// <summary>Fetches an array's length and some of its items, without waiting for the length as a span would.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Fetch<T>(T[] items, int start, int count) where T : unmanaged
    {
        if (!Sse.IsSupported)
            return;
        var length = (nint*)Unsafe.As<T[], nint>(ref items) + 1;
        var first = (T*)(length + 1) + start;
        Sse.Prefetch0(length);
        for (var line = (nint)first & -Line; line < (nint)(first + count); line += Line)
            Sse.Prefetch0((void*)line);
    }
}
