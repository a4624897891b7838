using Microsoft.Extensions.Logging;
using TrimHill.Detection;
using TrimHill.Stream.Configuration;
using TrimHill.Stream.Pipeline;
using TrimHill.Stream.Records;

namespace TrimHill.Stream.State;

/// <summary>The part of a snapshot that holds the monitors, each with the settings that give its stored values their meaning.</summary>
internal static class MonitorSections
{
    /// <summary>The settings whose change makes a monitor's stored values wrong. Any other can change freely.</summary>
    public static (string Setting, string Value)[] Identity(MonitorSettings monitor, Settings settings) =>
    [
        ("key", string.Join(',', monitor.Selection.Key)),
        ("by", string.Join(',', monitor.Selection.By)),
        ("value", Presets.ValueName(monitor.Selection, settings.Input.Format)),
        ("where", string.Join(" and ", monitor.Selection.Where.Order(StringComparer.Ordinal))),
        ("aggregate", monitor.Selection.CountsRecords ? "count" : monitor.Options.Aggregate == Aggregate.None ? "none" : "sum"),
        ("every", $"{monitor.Options.Window.Step} {(monitor.Options.Window.IsTimed ? "ticks" : "records")}"),
        ("samplingRate", settings.Input.SamplingRate ?? ""),
    ];

    public static void Save(BinaryWriter writer, MonitorSet set, Settings settings)
    {
        var stream = writer.BaseStream;
        writer.Write(set.Settings.Count);
        foreach (var (index, monitor) in set.Settings.Index())
        {
            var identity = Identity(monitor, settings);
            writer.Write(monitor.Name);
            writer.Write(identity.Length);
            foreach (var (setting, value) in identity)
            {
                writer.Write(setting);
                writer.Write(value);
            }

            var lengthAt = stream.Position;
            writer.Write(0L);
            set.Update(() => set[index].Save(writer));
            var end = stream.Position;
            stream.Position = lengthAt;
            writer.Write(end - lengthAt - sizeof(long));
            stream.Position = end;
        }
    }

    /// <summary>Loads each stored monitor that still means the same, and logs what is reset.</summary>
    public static void Load(BinaryReader reader, MonitorSet set, Engine engine)
    {
        var names = set.Settings.Select(monitor => monitor.Name).ToList();
        var unstored = names.ToHashSet();
        for (var left = reader.ReadInt32(); left > 0; left--)
        {
            var name = reader.ReadString();
            Dictionary<string, string> stored = [];
            for (var settings = reader.ReadInt32(); settings > 0; settings--)
                stored.Add(reader.ReadString(), reader.ReadString());
            var end = reader.ReadInt64() + reader.BaseStream.Position;
            var index = names.IndexOf(name);
            unstored.Remove(name);
            var changed = index < 0 ? [] : Identity(set.Settings[index], engine.Settings)
                .Where(now => stored.TryGetValue(now.Setting, out var was) && was != now.Value).Select(now => now.Setting).ToList();
            if (index < 0)
            {
                Say(engine, set, name, "is no longer configured, so its stored state is dropped");
            }
            else if (changed.Count > 0)
            {
                Say(
                    engine, set, name,
                    $"is reset, because {string.Join(" and ", changed)} changed: "
                    + "its keys warm up again, and its open incidents are dropped");
            }
            else
            {
                set.Load(index, reader);
            }

            reader.BaseStream.Position = end;
        }

        foreach (var name in unstored)
            Say(engine, set, name, "is new, so its keys start cold");
    }

    private static void Say(Engine engine, MonitorSet set, string monitor, string what) =>
        engine.Log.LogWarning("partition {Partition}: monitor {Monitor} {What}", set.Partition, monitor, what);
}
