namespace TrimHill.Stream.Records.Parquet;

internal enum ThriftKind
{
    Flag,
    Byte,
    Number,
    Double,
    Binary,
    List,
    Struct,
}

/// <summary>The types of Parquet's footer and page headers, as parquet.thrift declares them.</summary>
/// <param name="Kind">The type.</param>
/// <param name="Parts">The type of a list's items; or those of a struct's fields, in the order of their ids from 1.</param>
internal sealed record ThriftShape(ThriftKind Kind, params ThriftShape?[] Parts)
{
    private static readonly ThriftShape Flag = new(ThriftKind.Flag);
    private static readonly ThriftShape Byte = new(ThriftKind.Byte);
    private static readonly ThriftShape Number = new(ThriftKind.Number);
    private static readonly ThriftShape Real = new(ThriftKind.Double);
    private static readonly ThriftShape Binary = new(ThriftKind.Binary);
    private static readonly ThriftShape Empty = Struct();

    private static readonly ThriftShape Time = Struct(Flag, Struct(Empty, Empty, Empty));

    private static readonly ThriftShape LogicalType = Struct(
        Empty, Empty, Empty, Empty, Struct(Number, Number), Empty, Time, Time, null, Struct(Byte, Flag),
        Empty, Empty, Empty, Empty, Empty, Struct(Byte), Struct(Binary), Struct(Binary, Number));

    private static readonly ThriftShape SchemaElement = Struct(Number, Number, Number, Binary, Number, Number, Number, Number, Number, LogicalType);

    private static readonly ThriftShape KeyValues = List(Struct(Binary, Binary));
    private static readonly ThriftShape Statistics = Struct(Binary, Binary, Number, Number, Binary, Binary, Flag, Flag);
    private static readonly ThriftShape SizeStatistics = Struct(Number, List(Number), List(Number));
    private static readonly ThriftShape GeospatialStatistics = Struct(Struct(Real, Real, Real, Real, Real, Real, Real, Real), List(Number));

    private static readonly ThriftShape ColumnMetaData = Struct(
        Number, List(Number), List(Binary), Number, Number, Number, Number, KeyValues, Number, Number,
        Number, Statistics, List(Struct(Number, Number, Number)), Number, Number, SizeStatistics, GeospatialStatistics);

    private static readonly ThriftShape ColumnKey = Struct(Empty, Struct(List(Binary), Binary));
    private static readonly ThriftShape ColumnChunk = Struct(Binary, Number, ColumnMetaData, Number, Number, Number, Number, ColumnKey, Binary);
    private static readonly ThriftShape SortingColumn = Struct(Number, Flag, Flag);
    private static readonly ThriftShape RowGroup = Struct(List(ColumnChunk), Number, Number, List(SortingColumn), Number, Number, Number);
    private static readonly ThriftShape Cipher = Struct(Binary, Binary, Flag);

    private static readonly ThriftShape DataPage = Struct(Number, Number, Number, Number, Statistics);
    private static readonly ThriftShape DictionaryPage = Struct(Number, Number, Flag);
    private static readonly ThriftShape DataPageV2 = Struct(Number, Number, Number, Number, Number, Number, Flag, Statistics);

    public static ThriftShape Footer { get; } =
        Struct(Number, List(SchemaElement), Number, List(RowGroup), KeyValues, Binary, List(Struct(Empty)), Struct(Cipher, Cipher), Binary);

    public static ThriftShape PageHeader { get; } = Struct(Number, Number, Number, Number, DataPage, Empty, DictionaryPage, DataPageV2);

    private static ThriftShape Struct(params ThriftShape?[] fields) => new(ThriftKind.Struct, fields);

    private static ThriftShape List(ThriftShape item) => new(ThriftKind.List, item);
}
